//! Verification, and the credential that passes it.

use std::fmt;

use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{
    Assessment, CredentialError, Format, Issuer, IssuerKey, MAX_BYTES,
    claims::Claims,
    exam::{RelyingParty, Tier},
    format::{
        self, Signed, attestation,
        jwt::{self, Jwt},
        upstream,
    },
    issuer,
    shown::shown,
};

/// How far an issuer's clock may run ahead, in seconds.
const CLOCK_SKEW: u64 = 60;

/// Checks that one of `issuers` signed `token`, which is a JWT or the text of a JSON object, and that
/// it is in force at `now`, in Unix seconds.
///
/// A pass does not show that whoever presents the token is its subject, so compare
/// [`Credential::subject`] with someone you have authenticated. Nor does it show that the issuer
/// still stands by it (see [`read_receipt`](crate::read_receipt)), or that the agent is autonomous or safe.
pub fn verify(token: &str, issuers: &[Issuer], now: u64) -> Result<Credential, CredentialError> {
    if token.len() > MAX_BYTES {
        return Err(CredentialError::TooLarge);
    }
    let token = jwt::trim(token);
    let signer =
        |signed: &Signed| match issuers.iter().map(Issuer::key).find(|key| signed.is_by(key)) {
            None if issuers.is_empty() => Err(CredentialError::NoIssuers),
            key => key.ok_or(CredentialError::Signature),
        };
    let (format, key, claims, original) = if token.starts_with('{') {
        let object = format::parse(token)?;
        if object.get("type").is_some_and(|kind| kind == attestation::TYPE) {
            (
                Format::VcpAttestation,
                signer(&Signed::of(&object, "")?)?,
                attestation::read(&object)?,
                object.into(),
            )
        } else {
            upstream::recognise(&object)?;
            let key = signer(&Signed::of(&object, upstream::SIGNATURE_PREFIX)?)?;
            (Format::MettleVerifier, key, upstream::read(&object)?, object.into())
        }
    } else {
        let jwt = Jwt::decode(token)?;
        (Format::Jwt, signer(&jwt.signed)?, Claims::from_json(&jwt.claims()?)?, token.into())
    };
    if !issuer::may_sign_as(issuers, key, &claims.issuer) {
        return Err(CredentialError::WrongIssuer(claims.issuer));
    }
    check_time(claims.valid_from, claims.expires_at, now)?;
    let token = match &original {
        Value::Object(object) => String::from_utf8_lossy(&format::canonical(object)).into(),
        _ => token.to_owned(),
    };
    Ok(Credential { token, original, format, issuer_key: key.clone(), claims })
}

pub(crate) fn check_time(
    valid_from: u64,
    expires_at: u64,
    now: u64,
) -> Result<(), CredentialError> {
    if valid_from > now.saturating_add(CLOCK_SKEW) {
        return Err(CredentialError::NotYetValid { valid_from, now });
    }
    if expires_at <= now {
        return Err(CredentialError::Expired { expires_at, now });
    }
    Ok(())
}

/// A credential that passed [`verify`].
///
/// Its text is exactly what the issuer signed: escape it before you show it. `Debug` leaves out the
/// token, which anyone who reads it could present.
#[derive(Clone, PartialEq)]
pub struct Credential {
    token: String,
    original: Value,
    format: Format,
    issuer_key: IssuerKey,
    claims: Claims,
}

impl Credential {
    /// What it shows, in words. Give this to a person or a model with its tier.
    pub fn shown(&self) -> String {
        shown(&self.claims.assessment.flags, self.relying_party())
    }

    /// Who had the agent tested, if that was not the agent itself. Compare its name and nonce with your own.
    pub fn relying_party(&self) -> Option<&RelyingParty> {
        self.claims.relying_party.as_ref()
    }

    /// Its one spelling as text: the JWT without margins, or the object in RFC 8785 form.
    pub fn token(&self) -> &str {
        &self.token
    }

    /// The JWT or the object as it was issued, for others to check.
    pub fn original(&self) -> &Value {
        &self.original
    }

    /// How it is written.
    pub fn format(&self) -> Format {
        self.format
    }

    /// What it is revoked by: its `jti`, or else the first 32 hex digits of its SHA-256.
    pub fn id(&self) -> String {
        self.claims
            .id
            .clone()
            .unwrap_or_else(|| const_hex::encode(&Sha256::digest(&self.token)[..16]))
    }

    /// `wallet` if the issuer saw the subject's key proved when the session began, and otherwise
    /// `claimed`. A self-signed credential has no such witness.
    pub fn binding(&self) -> &'static str {
        let Assessment { binding, tier, .. } = self.assessment();
        if binding.as_deref() == Some("wallet") && tier == "notarized" {
            "wallet"
        } else {
            "claimed"
        }
    }

    /// The `iss` claim. It is only the signer's own word unless the key was pinned with a name.
    pub fn issuer(&self) -> &str {
        &self.claims.issuer
    }

    /// The pinned key that made the signature.
    pub fn issuer_key(&self) -> &IssuerKey {
        &self.issuer_key
    }

    /// The `sub` claim: the agent's name, as the issuer was told it.
    pub fn subject(&self) -> &str {
        &self.claims.subject
    }

    /// The `iat` claim, in whole Unix seconds.
    pub fn issued_at(&self) -> u64 {
        self.claims.issued_at
    }

    /// The `exp` claim, in whole Unix seconds: the first at which the credential is refused.
    pub fn expires_at(&self) -> u64 {
        self.claims.expires_at
    }

    /// The `mettle` claim.
    pub fn assessment(&self) -> &Assessment {
        &self.claims.assessment
    }

    /// The highest of [`Assessment::credentials`], as the issuer spelt it, if any was earned.
    ///
    /// The order is `basic`, `autonomous`, `genuine`, `safe`. If the list has none of these, its
    /// last entry counts as the highest.
    pub fn tier(&self) -> Option<&str> {
        let earned = self.assessment().credentials.iter().map(String::as_str);
        earned.max_by_key(|entry| {
            Tier::ALL.iter().position(|tier| tier.name().eq_ignore_ascii_case(entry))
        })
    }
}

impl fmt::Debug for Credential {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credential")
            .field("issuer_key", &self.issuer_key)
            .field("claims", &self.claims)
            .finish_non_exhaustive()
    }
}
