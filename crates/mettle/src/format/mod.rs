//! The formats that a credential comes in, and what those that are JSON objects share.

pub(crate) mod attestation;
pub(crate) mod jwt;
pub(crate) mod upstream;

use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use mcp3_input::{ed25519::SecretKey, json};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::{CredentialError, IssuerKey};

/// How a credential is written.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, serde::Deserialize, schemars::JsonSchema,
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Format {
    /// The specification's Ed25519 JWT.
    Jwt,
    /// The specification's flat `vcp_attestation`, with a subject and an expiry added.
    VcpAttestation,
    /// What the `mettle-verifier` package issues, at schema 1.1.
    MettleVerifier,
}

pub(crate) type Object = Map<String, Value>;

pub(crate) fn parse(text: &str) -> Result<Object, CredentialError> {
    match json::parse_exact(text.as_bytes()) {
        Ok(Value::Object(object)) => Ok(object),
        Ok(_) => Err(CredentialError::Malformed("it is not a JSON object".into())),
        Err(error) => Err(CredentialError::Malformed(error.to_string())),
    }
}

/// RFC 8785. For every object that `mettle-verifier` issues, its own canonical form is the same.
pub(crate) fn canonical(object: &Object) -> Vec<u8> {
    serde_json_canonicalizer::to_vec(object).expect("a JSON value has a canonical form")
}

/// Adds `signature`, over all the rest.
pub(crate) fn sign(mut object: Value, prefix: &str, key: &SecretKey) -> Value {
    let signature = key.sign(&object.as_object().map(canonical).unwrap_or_default());
    object["signature"] = format!("{prefix}{}", BASE64.encode(signature)).into();
    object
}

/// A message, and a signature that is still to be checked.
pub(crate) struct Signed {
    pub(crate) message: Vec<u8>,
    pub(crate) signature: Vec<u8>,
}

impl Signed {
    /// The reverse of [`sign`].
    pub(crate) fn of(object: &Object, prefix: &str) -> Result<Self, CredentialError> {
        let mut rest = object.clone();
        let signature = rest
            .remove("signature")
            .and_then(|it| BASE64.decode(it.as_str()?.strip_prefix(prefix)?).ok());
        let malformed =
            || CredentialError::Malformed(format!("its signature is not {prefix}BASE64"));
        Ok(Self { signature: signature.ok_or_else(malformed)?, message: canonical(&rest) })
    }

    pub(crate) fn is_by(&self, key: &IssuerKey) -> bool {
        key.signed(&self.message, &self.signature)
    }
}
