//! The credentials of the `mettle-verifier` package.

use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{Object, canonical};
use crate::{
    Assessment, CredentialError,
    claims::{Claims, Fields},
    exam::Suite,
};

pub(crate) const SIGNATURE_PREFIX: &str = "ed25519:";
const SCHEMA: &str = "1.1";
const POLICY: &str = "2026-08-14";
/// The package issues for an hour, though its own verifier takes any lifetime.
const LONGEST_LIFE: u64 = 24 * 3600;
/// Each needs this many suites, from the first.
const TIERS: [(&str, usize); 4] = [("bronze", 5), ("silver", 7), ("gold", 9), ("platinum", 11)];

/// Refuses every object but the package's current bearer credential, and says what it is instead.
pub(crate) fn recognise(object: &Object) -> Result<(), CredentialError> {
    let text = |name| object.get(name).and_then(Value::as_str);
    let schema =
        object.get("metadata").and_then(|metadata| metadata["credential_schema_version"].as_str());
    let reason = match text("attestation_type") {
        Some(_) if text("signature").is_none() => {
            "it is an unsigned receipt, which anyone could have written"
        }
        Some("mettle-verification-credential") if schema == Some(SCHEMA) => return Ok(()),
        Some("mettle-presence-credential") if schema == Some(SCHEMA) => {
            "it is a presence credential, which counts only with a live proof from its holder's Ed25519 key"
        }
        Some("mettle-verification-credential" | "mettle-presence-credential") => {
            "its schema is not 1.1; the earlier ones are retired, and cannot be revoked"
        }
        Some("mettle-verification") => {
            "it is in the original format, which names no subject, never expires, and leaves its date and issuer unsigned"
        }
        _ if text("credential_type") == Some("mettle-self-signed") => {
            "it is in the old self-signed format, which carries its own key and never expires"
        }
        _ if object.contains_key("vcp_attestation") => {
            "it is a whole result; give its credential_jwt or its vcp_attestation"
        }
        _ => "it is a JSON object, but no signed METTLE credential",
    };
    Err(CredentialError::Unsupported(reason))
}

pub(crate) fn read(object: &Object) -> Result<Claims, CredentialError> {
    let envelope = Fields { prefix: "", object };
    let metadata = Fields {
        prefix: "metadata.",
        object: envelope.get("metadata", "an object", Value::as_object)?,
    };
    envelope
        .get("credential_issued", "true", |issued| issued.as_bool().filter(|&issued| issued))?;
    let hash = format!("sha256:{}", const_hex::encode(Sha256::digest(canonical(metadata.object))));
    envelope.get("content_hash", "the hash of metadata", |given| (*given == hash).then_some(()))?;
    metadata.constant("suite_policy_version", POLICY)?;
    let (issued_at, expires_at) = (envelope.moment("reviewed_at")?, envelope.moment("expires_at")?);
    if expires_at.saturating_sub(issued_at) > LONGEST_LIFE {
        return Err(envelope.invalid("expires_at", "at most a day after reviewed_at"));
    }

    let particulars = metadata.particulars()?;
    let passed = &particulars.suites_passed;
    if particulars.suites_failed.iter().any(|suite| passed.contains(suite)) {
        return Err(metadata.invalid("suites_failed", "without any suite that was passed"));
    }
    let order = Suite::ALL.map(Suite::name).into_iter().chain(["governance"]);
    let unbroken = order.take_while(|suite| passed.iter().any(|name| name == suite)).count();
    let earned = TIERS.iter().rfind(|&&(_, needs)| needs <= unbroken).map(|&(tier, _)| tier);
    let tier = metadata.get("tier", "the tier that suites_passed earns", |tier| {
        earned.filter(|earned| tier == earned)
    })?;
    let is_id = |id: &&str| {
        id.len() == 32 && id.bytes().all(|digit| matches!(digit, b'0'..=b'9' | b'a'..=b'f'))
    };
    let caller = metadata.name("subject_id")?;
    Ok(Claims {
        relying_party: None,
        id: Some(metadata.get("jti", "32 hex digits", |id| id.as_str().filter(is_id))?.into()),
        issuer: envelope.name("auditor")?,
        subject: metadata
            .optional("entity_id", Fields::text)?
            .filter(|name| !name.is_empty())
            .unwrap_or(caller),
        issued_at,
        valid_from: issued_at,
        expires_at,
        assessment: Assessment {
            session_id: metadata.name("session_id")?,
            overall_score: metadata.score("pass_rate")?,
            credentials: vec![tier.into()],
            tier: "notarized".into(),
            // The package cannot prove a wallet's key, whatever else is written here.
            binding: None,
            ..particulars
        },
    })
}
