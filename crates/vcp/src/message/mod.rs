//! Messages between agents: the signed envelope of version 1.2, and the [`legacy`] forms before it.

pub mod legacy;
mod payload;

use base64::{Engine, prelude::BASE64_STANDARD};
use mcp3_input::ed25519::{PublicKey, SecretKey};
pub use payload::*;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Value, json};
use uuid::{Builder, Uuid, Variant};

use crate::{Context, FieldError, Text, Timestamp, from_json};

/// The recipient that stands for all of the sender's peers.
pub const BROADCAST: &str = "broadcast";
/// How old a message may be, in seconds. Its id must be remembered for as long.
pub const MAX_AGE: u64 = 300;
/// How soon an escalation must be acknowledged, in seconds.
pub const ACK_DEADLINE: u64 = 5;
const MAX_AHEAD: u64 = 30;
const VERSION: &str = "1.2";

/// Why a well-formed message is not to be acted on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// It has no signature.
    #[error("the message has no `signature`")]
    Unsigned,
    /// Its signature is not the sender's, or it was altered.
    #[error("the signature is not the sender's Ed25519 signature of the message's RFC 8785 form")]
    BadSignature,
    /// Its time is too far from this one, which is in Unix seconds.
    #[error("the `timestamp` must be at most 5 minutes before and 30 s after now, which is {}", Timestamp::from_unix(*.0))]
    Stale(u64),
}

/// A well-formed message. It serialises as the very JSON that it was read from, so its signature holds.
#[derive(Clone)]
pub struct Envelope {
    json: Value,
    header: Header,
    payload: Payload,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an envelope of version 1.2")]
struct Header {
    vcp_message: String,
    r#type: MessageType,
    message_id: String,
    sender: Text,
    recipient: Text,
    timestamp: Timestamp,
    payload: Value,
    signature: Option<String>,
}

impl Envelope {
    /// Checks the form of a message, and neither its signature nor its time. Parse the JSON with
    /// [`parse_exact`](mcp3_input::json::parse_exact), since the signature is over rounded numbers.
    pub fn from_json(json: Value) -> Result<Self, FieldError> {
        let mut header: Header = from_json(json.clone())?;
        let is_v7 = |id: Uuid| {
            id.get_version_num() == 7
                && id.get_variant() == Variant::RFC4122
                && id.to_string() == header.message_id
        };
        let faults = [
            (header.vcp_message != VERSION, "vcp_message", "expected \"1.2\""),
            (
                !header.message_id.parse().is_ok_and(is_v7),
                "message_id",
                "expected a UUIDv7 in lower case",
            ),
            (header.sender.is_empty(), "sender", "expected an id such as agent://host/name"),
            (header.recipient.is_empty(), "recipient", "expected an id, or broadcast"),
            (
                !json["timestamp"].as_str().is_some_and(|it| it.ends_with('Z')),
                "timestamp",
                "expected UTC, ending in Z",
            ),
        ];
        if let Some((_, path, problem)) = faults.into_iter().find(|(is_fault, ..)| *is_fault) {
            return Err(FieldError::new(path, problem));
        }
        let payload = Payload::read(header.r#type, header.payload.take())
            .map_err(|error| error.under("payload"))?;
        Ok(Self { json, header, payload })
    }

    /// An unsigned message. Its id is made of `now`, in Unix seconds, and `random`.
    pub fn new(
        r#type: MessageType,
        sender: &str,
        recipient: &str,
        payload: Value,
        now: u64,
        random: [u8; 10],
    ) -> Result<Self, FieldError> {
        let id = Builder::from_unix_timestamp_millis(now.saturating_mul(1000), &random).into_uuid();
        Self::from_json(json!({
            "vcp_message": VERSION,
            "type": r#type,
            "message_id": id.to_string(),
            "sender": sender,
            "recipient": recipient,
            "timestamp": Timestamp::from_unix(now),
            "payload": payload,
        }))
    }

    /// The unsigned answer of `agent` to this message, which must be an escalation.
    pub fn acknowledgement(
        &self,
        agent: &str,
        now: u64,
        random: [u8; 10],
    ) -> Result<Self, FieldError> {
        let Payload::Escalation(escalation) = &self.payload else {
            return Err(FieldError::new("type", "only an escalation is acknowledged"));
        };
        let reason = format!("{ACK}{}", self.id());
        let payload = json!({ "severity": escalation.severity, "reason": reason, "context": Context::default(), "requires_ack": false });
        Self::new(MessageType::Escalation, agent, self.sender(), payload, now, random)
    }

    /// The same message under `key`'s signature.
    pub fn signed(mut self, key: &SecretKey) -> Self {
        let signature =
            format!("base64:{}", BASE64_STANDARD.encode(key.sign(&self.signed_bytes())));
        self.json["signature"] = signature.as_str().into();
        self.header.signature = Some(signature);
        self
    }

    /// Checks that `key` signed it, and that it is fresh `now`. A pass does not show that it is new:
    /// remember the ids of the last [`MAX_AGE`] seconds.
    pub fn verify(&self, key: &PublicKey, now: u64) -> Result<(), Rejection> {
        let signature = self.header.signature.as_ref().ok_or(Rejection::Unsigned)?;
        let signature =
            signature.strip_prefix("base64:").and_then(|it| BASE64_STANDARD.decode(it).ok());
        if !signature.is_some_and(|signature| key.signed(&self.signed_bytes(), &signature)) {
            return Err(Rejection::BadSignature);
        }
        let fresh = now.saturating_sub(MAX_AGE)..=now.saturating_add(MAX_AHEAD);
        fresh.contains(&self.timestamp()).then_some(()).ok_or(Rejection::Stale(now))
    }

    fn signed_bytes(&self) -> Vec<u8> {
        let mut unsigned = self.json.clone();
        unsigned.as_object_mut().and_then(|members| members.remove("signature"));
        serde_json_canonicalizer::to_vec(&unsigned).expect("parsed JSON has a canonical form")
    }

    /// Its UUID.
    pub fn id(&self) -> &str {
        &self.header.message_id
    }

    /// Who it claims to be from.
    pub fn sender(&self) -> &str {
        &self.header.sender
    }

    /// An agent's id, or [`BROADCAST`].
    pub fn recipient(&self) -> &str {
        &self.header.recipient
    }

    /// When it claims to have been sent, in Unix time.
    pub fn timestamp(&self) -> u64 {
        self.header.timestamp.unix()
    }

    /// What it says.
    pub fn payload(&self) -> &Payload {
        &self.payload
    }
}

impl Serialize for Envelope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json.serialize(serializer)
    }
}
