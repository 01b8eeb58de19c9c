//! The compact JWS envelope (RFC 7515), for Ed25519 alone (RFC 8037).

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64URL};
use mcp3_input::json;
use serde_json::{Map, Value, json};

use super::Signed;
use crate::{CredentialError, SigningKey, key_id};

/// A token whose header is acceptable and whose signature is still to be checked.
pub(crate) struct Jwt {
    pub(crate) signed: Signed,
    payload: Vec<u8>,
}

impl Jwt {
    pub(crate) fn decode(token: &str) -> Result<Self, CredentialError> {
        let [header, payload, signature] = token.split('.').collect::<Vec<_>>()[..] else {
            return Err(malformed("expected three parts, header.claims.signature"));
        };
        let message = &token[..header.len() + 1 + payload.len()];
        check_header(&object("header", &bytes("header", header)?)?)?;
        let payload = bytes("claims", payload)?;
        let signature = bytes("signature", signature)?;
        if signature.len() != 64 {
            return Err(malformed("the signature is not 64 bytes long"));
        }
        Ok(Self { signed: Signed { message: message.into(), signature }, payload })
    }

    pub(crate) fn claims(&self) -> Result<Map<String, Value>, CredentialError> {
        object("claims", &self.payload)
    }
}

pub(crate) fn encode(claims: &Value, key: &SigningKey) -> String {
    let header = json!({ "alg": "EdDSA", "typ": "JWT", "kid": key_id(&key.issuer_key()) });
    let header = BASE64URL.encode(header.to_string());
    let message = format!("{header}.{}", BASE64URL.encode(claims.to_string()));
    format!("{message}.{}", BASE64URL.encode(key.0.sign(message.as_bytes())))
}

/// Drops the white space and byte-order marks that files and the clipboard put around text.
pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

/// `jwk`, `jku`, `x5c`, `x5u` and `kid` are never read: a token cannot choose its own key.
fn check_header(header: &Map<String, Value>) -> Result<(), CredentialError> {
    match header.get("alg").and_then(Value::as_str) {
        Some("EdDSA" | "Ed25519") if header.contains_key("crit") => {
            Err(CredentialError::CriticalExtension)
        }
        Some("EdDSA" | "Ed25519") => Ok(()),
        Some(alg @ ("HS256" | "HS384" | "HS512")) => Err(CredentialError::SharedSecret(alg.into())),
        Some(alg) => Err(CredentialError::Algorithm(alg.into())),
        None => Err(malformed("the header names no algorithm (alg)")),
    }
}

fn bytes(part: &str, text: &str) -> Result<Vec<u8>, CredentialError> {
    let error = |_| malformed(format!("the {part} part is not unpadded base64url on one line"));
    BASE64URL.decode(text).map_err(error)
}

fn object(part: &str, bytes: &[u8]) -> Result<Map<String, Value>, CredentialError> {
    // `json::parse` also reads UTF-16 and byte-order marks, which other JWT readers refuse.
    if !str::from_utf8(bytes)
        .is_ok_and(|text| !text.contains('\0') && !text.starts_with('\u{feff}'))
    {
        return Err(malformed(format!("the {part} part is not plain UTF-8")));
    }
    match json::parse(bytes) {
        Ok(Value::Object(object)) => Ok(object),
        Ok(_) => Err(malformed(format!("the {part} part is not a JSON object"))),
        Err(error) => Err(malformed(format!("in the {part} part, {error}"))),
    }
}

fn malformed(reason: impl Into<String>) -> CredentialError {
    CredentialError::Malformed(reason.into())
}
