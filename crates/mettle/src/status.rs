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
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// It is not revoked.
    Good,
    /// It is.
    Revoked,
}

impl SigningKey {
    /// A receipt for the credential `id`, which holds for five minutes.
    pub fn receipt(&self, issuer: &str, id: &str, standing: Standing, now: u64) -> Value {
        let receipt = json!({
            "protocol": PROTOCOL,
            "auditor": issuer,
            "auditor_key_id": crate::key_id(&self.issuer_key()),
            "credential_jti": id,
            "status": standing,
            "observed_at": moment::write(now),
            "expires_at": moment::write(now + LIFETIME),
        });
        format::sign(receipt, SIGNATURE_PREFIX, &self.0)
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
