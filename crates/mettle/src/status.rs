//! Signed receipts that say whether a credential is revoked, as `mettle-verifier` defines them.

use serde::Serialize;
use serde_json::{Value, json};

use crate::{
    CredentialError, IssuerKey, SigningKey,
    claims::Fields,
    credential::check_time,
    format::{self, Signed, upstream::SIGNATURE_PREFIX},
    moment,
};

const PROTOCOL: &str = "mettle-credential-status-v1";
const LIFETIME: u64 = 300;

/// What an issuer says of a credential now.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "CredentialStanding")]
pub enum Standing {
    /// It is not revoked.
    Good,
    /// It is.
    Revoked,
}

/// An issuer's signed word on whether a credential is revoked.
#[derive(Debug, Clone, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
pub struct Receipt {
    /// `mettle-credential-status-v1`.
    pub protocol: &'static str,
    /// The issuer's name.
    pub auditor: String,
    /// Its key's id.
    pub auditor_key_id: String,
    /// The credential.
    pub credential_jti: String,
    /// What is said of it.
    pub status: Standing,
    /// When, in RFC 3339.
    pub observed_at: String,
    /// Five minutes later.
    pub expires_at: String,
    /// Of all the other fields.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub signature: String,
}

impl SigningKey {
    /// A receipt for the credential `id`, which holds for five minutes.
    pub fn sign_receipt(&self, issuer: &str, id: &str, standing: Standing, now: u64) -> Receipt {
        let mut receipt = Receipt {
            protocol: PROTOCOL,
            auditor: issuer.into(),
            auditor_key_id: crate::key_id(&self.issuer_key()),
            credential_jti: id.into(),
            status: standing,
            observed_at: moment::write(now).unwrap_or_default(),
            expires_at: moment::write(now + LIFETIME).unwrap_or_default(),
            signature: String::new(),
        };
        let signed = format::sign(json!(receipt), SIGNATURE_PREFIX, &self.0);
        receipt.signature = signed["signature"].as_str().unwrap_or_default().into();
        receipt
    }

    /// [`sign_receipt`](Self::sign_receipt) as JSON.
    pub fn receipt(&self, issuer: &str, id: &str, standing: Standing, now: u64) -> Value {
        json!(self.sign_receipt(issuer, id, standing, now))
    }
}

/// What a current receipt for the credential `id` says, if one of `keys` signed it.
pub fn read_receipt(
    text: &str,
    id: &str,
    keys: &[IssuerKey],
    now: u64,
) -> Result<Standing, CredentialError> {
    let object = format::parse(text)?;
    let signed = Signed::of(&object, SIGNATURE_PREFIX)?;
    if !keys.iter().any(|key| signed.is_by(key)) {
        return Err(CredentialError::Signature);
    }
    let fields = Fields { prefix: "", object: &object };
    fields.constant("protocol", PROTOCOL)?;
    fields.get("credential_jti", "this credential's id", |given| (given == id).then_some(()))?;
    let observed = fields.moment("observed_at")?;
    check_time(observed, fields.moment("expires_at")?.min(observed + LIFETIME), now)?;
    fields.get("status", "good or revoked", |status| match status.as_str()? {
        "good" => Some(Standing::Good),
        "revoked" => Some(Standing::Revoked),
        _ => None,
    })
}
