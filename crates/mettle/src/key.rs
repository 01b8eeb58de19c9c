//! An issuer's Ed25519 keys.

use std::fmt;

use ed25519_dalek::{
    Signature, Signer, VerifyingKey,
    pkcs8::{
        DecodePublicKey, EncodePublicKey,
        spki::{self, der::pem::LineEnding},
    },
};

use crate::{Assessment, claims::Claims, jwt};

/// Why text was refused as an issuer's public key. It never holds any of that text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum KeyError {
    /// The secret half was given by mistake.
    #[error(
        "this is a private key; keep it secret and give the public key, which \
         `openssl pkey -pubout -in FILE` prints"
    )]
    Private,
    /// Not a PEM block labelled `PUBLIC KEY`.
    #[error("expected a PEM public key, starting with the line -----BEGIN PUBLIC KEY-----")]
    NotPem,
    /// More than one PEM block.
    #[error("there is more than one PEM block; give each issuer key on its own")]
    Several,
    /// A public key for another algorithm.
    #[error("the public key is not an Ed25519 key")]
    NotEd25519,
    /// The block does not decode.
    #[error("the public key is cut short or damaged; copy it again, with its line breaks")]
    Damaged,
    /// A point of small order.
    #[error("the public key is weak (of small order): anyone could sign for it")]
    Weak,
}

/// The public key that checks an issuer's credentials.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct IssuerKey(VerifyingKey);

impl IssuerKey {
    /// Reads an SPKI PEM block ([RFC 8410](https://www.rfc-editor.org/rfc/rfc8410)), whatever its
    /// line ends, indentation and byte-order mark.
    pub fn from_pem(pem: &str) -> Result<Self, KeyError> {
        if pem.to_ascii_uppercase().contains("PRIVATE KEY") {
            return Err(KeyError::Private);
        }
        if pem.matches("-----BEGIN").count() > 1 {
            return Err(KeyError::Several);
        }
        let lines = pem.split(['\r', '\n']).map(jwt::trim).filter(|line| !line.is_empty());
        let lines: Vec<_> = lines.collect();
        if !lines.contains(&"-----BEGIN PUBLIC KEY-----") {
            return Err(KeyError::NotPem);
        }
        match VerifyingKey::from_public_key_pem(&lines.join("\n")) {
            Ok(key) if key.is_weak() => Err(KeyError::Weak),
            Ok(key) => Ok(Self(key)),
            Err(spki::Error::OidUnknown { .. }) => Err(KeyError::NotEd25519),
            Err(_) => Err(KeyError::Damaged),
        }
    }

    /// The key as SPKI PEM, each line ending in LF.
    pub fn to_pem(&self) -> String {
        self.0.to_public_key_pem(LineEnding::LF).expect("every Ed25519 key has an SPKI encoding")
    }

    /// The key's 32 bytes in lower-case hex.
    pub fn fingerprint(&self) -> String {
        self.0.as_bytes().iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub(crate) fn signed(&self, message: &[u8], signature: &Signature) -> bool {
        self.0.verify_strict(message, signature).is_ok()
    }
}

impl fmt::Debug for IssuerKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "IssuerKey({})", self.fingerprint())
    }
}

/// The secret key that issues credentials. `Debug` shows only its public half.
#[derive(Debug, Clone)]
pub struct SigningKey(ed25519_dalek::SigningKey);

impl SigningKey {
    /// The key with this RFC 8032 seed. Whoever knows the seed can issue credentials.
    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self(ed25519_dalek::SigningKey::from_bytes(&seed))
    }

    /// The public half, for verifiers to pin.
    pub fn issuer_key(&self) -> IssuerKey {
        IssuerKey(self.0.verifying_key())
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
            issuer: issuer.to_owned(),
            subject: subject.to_owned(),
            issued_at,
            valid_from: issued_at,
            expires_at,
            assessment: assessment.clone(),
        };
        jwt::encode(&claims.to_json(), |message| self.0.sign(message))
    }
}
