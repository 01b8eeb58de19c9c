//! An issuer's signing key.

use mcp3_input::ed25519::SecretKey;

use crate::{Assessment, IssuerKey, claims::Claims, format::jwt};

/// The name of a key in `/.well-known/vcp-keys` and in what it signs. Nothing is trusted by this name.
pub fn key_id(key: &IssuerKey) -> String {
    format!("mettle-vcp-{}", &key.fingerprint()[..16])
}

/// The secret key that issues credentials. `Debug` shows only its public half.
#[derive(Debug, Clone)]
pub struct SigningKey(pub SecretKey);

impl SigningKey {
    /// The key with this RFC 8032 seed. Whoever knows the seed can issue credentials.
    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self(SecretKey::from_seed(seed))
    }

    /// The public half, for verifiers to pin.
    pub fn issuer_key(&self) -> IssuerKey {
        self.0.public_key()
    }

    /// Signs a credential as a JWT. Times are Unix seconds.
    ///
    /// It signs what it is given: it tests no agent, and does not check that
    /// [`verify`](crate::verify) would accept the claims.
    pub fn issue(
        &self,
        issuer: &str,
        subject: &str,
        issued_at: u64,
        expires_at: u64,
        assessment: &Assessment,
    ) -> String {
        let claims = Claims {
            relying_party: None,
            id: None,
            issuer: issuer.to_owned(),
            subject: subject.to_owned(),
            issued_at,
            valid_from: issued_at,
            expires_at,
            assessment: assessment.clone(),
        };
        jwt::encode(&claims.to_json(), self)
    }
}
