//! Verification, and the credential that passes it.

use std::fmt;

use crate::{
    Assessment, CredentialError, Issuer, IssuerKey, MAX_BYTES,
    claims::Claims,
    issuer,
    jwt::{self, Jwt},
};

/// How far an issuer's clock may run ahead, in seconds.
const CLOCK_SKEW: u64 = 60;

/// The specification's tiers, from the lowest.
const TIERS: [&str; 4] = ["basic", "autonomous", "genuine", "safe"];

/// Checks that one of `issuers` signed `token` and that it is in force at `now`, in Unix seconds.
///
/// A pass does not show that whoever presents the token is its subject, so compare
/// [`Credential::subject`] with someone you have authenticated. Nor does it show that the issuer
/// still stands by it, or that the agent is autonomous or safe.
pub fn verify(token: &str, issuers: &[Issuer], now: u64) -> Result<Credential, CredentialError> {
    if token.len() > MAX_BYTES {
        return Err(CredentialError::TooLarge);
    }
    let token = jwt::trim(token);
    let jwt = Jwt::decode(token)?;
    if issuers.is_empty() {
        return Err(CredentialError::NoIssuers);
    }
    let key = issuers.iter().map(Issuer::key).find(|key| jwt.is_signed_by(key));
    let key = key.ok_or(CredentialError::Signature)?;

    let claims = Claims::from_json(&jwt.claims()?)?;
    if !issuer::may_sign_as(issuers, key, &claims.issuer) {
        return Err(CredentialError::WrongIssuer(claims.issuer));
    }
    if claims.valid_from > now.saturating_add(CLOCK_SKEW) {
        return Err(CredentialError::NotYetValid { valid_from: claims.valid_from, now });
    }
    if claims.expires_at <= now {
        return Err(CredentialError::Expired { expires_at: claims.expires_at, now });
    }
    Ok(Credential { token: token.to_owned(), issuer_key: key.clone(), claims })
}

/// A credential that passed [`verify`].
///
/// Its text is exactly what the issuer signed: escape it before you show it. `Debug` leaves out the
/// token, which anyone who reads it could present.
#[derive(Clone, PartialEq)]
pub struct Credential {
    token: String,
    issuer_key: IssuerKey,
    claims: Claims,
}

impl Credential {
    /// The JWT, without surrounding white space, for others to check.
    pub fn token(&self) -> &str {
        &self.token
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
        earned.max_by_key(|entry| TIERS.iter().position(|tier| tier.eq_ignore_ascii_case(entry)))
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
