//! Ed25519 keys, as PEM files hold them.

use std::fmt;

use ed25519_dalek::{
    Signature, Signer, SigningKey, VerifyingKey,
    pkcs8::{
        DecodePrivateKey, DecodePublicKey, EncodePrivateKey, EncodePublicKey, KeypairBytes,
        spki::{self, der::pem::LineEnding},
    },
};

/// Why text was refused as a key. It never holds any of that text.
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
    #[error("there is more than one PEM block; give each key on its own")]
    Several,
    /// A public key for another algorithm.
    #[error("the public key is not an Ed25519 key")]
    NotEd25519,
    /// The block does not decode.
    #[error("the public key is cut short or damaged; copy it again, with its line breaks")]
    Damaged,
    /// Not an unencrypted PKCS #8 block with an Ed25519 key.
    #[error(
        "expected an Ed25519 private key in PEM, as `openssl genpkey -algorithm ed25519` writes it"
    )]
    NotSecret,
    /// A point of small order.
    #[error("the public key is weak (of small order): anyone could sign for it")]
    Weak,
}

/// A public key.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct PublicKey(VerifyingKey);

impl PublicKey {
    /// Reads an SPKI PEM block ([RFC 8410](https://www.rfc-editor.org/rfc/rfc8410)), whatever its
    /// line ends, indentation and byte-order mark.
    pub fn from_pem(pem: &str) -> Result<Self, KeyError> {
        if pem.to_ascii_uppercase().contains("PRIVATE KEY") {
            return Err(KeyError::Private);
        }
        if pem.matches("-----BEGIN").count() > 1 {
            return Err(KeyError::Several);
        }
        let pem = tidy(pem);
        if !pem.lines().any(|line| line == "-----BEGIN PUBLIC KEY-----") {
            return Err(KeyError::NotPem);
        }
        match VerifyingKey::from_public_key_pem(&pem) {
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

    /// Whether `signature` is this key's, by the strict rules that leave no second valid form.
    pub fn signed(&self, message: &[u8], signature: &[u8]) -> bool {
        Signature::from_slice(signature).is_ok_and(|it| self.0.verify_strict(message, &it).is_ok())
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PublicKey({})", self.fingerprint())
    }
}

/// A private key. `Debug` shows only its public half.
#[derive(Debug, Clone)]
pub struct SecretKey(SigningKey);

impl SecretKey {
    /// The key with this RFC 8032 seed.
    pub fn from_seed(seed: [u8; 32]) -> Self {
        Self(SigningKey::from_bytes(&seed))
    }

    /// Reads a PKCS #8 PEM block, however it was saved.
    pub fn from_pem(pem: &str) -> Result<Self, KeyError> {
        SigningKey::from_pkcs8_pem(&tidy(pem)).map(Self).map_err(|_| KeyError::NotSecret)
    }

    /// The key as PKCS #8 PEM, in the first version of that format, which OpenSSL reads.
    pub fn to_pem(&self) -> String {
        let key = KeypairBytes { secret_key: self.0.to_bytes(), public_key: None };
        key.to_pkcs8_pem(LineEnding::LF)
            .expect("every Ed25519 key has a PKCS #8 encoding")
            .to_string()
    }

    /// The public half.
    pub fn public_key(&self) -> PublicKey {
        PublicKey(self.0.verifying_key())
    }

    /// The signature of `message` itself, with no prehash or prefix.
    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.0.sign(message).to_bytes()
    }
}

/// An environment variable often has `\n` for each line end.
fn tidy(pem: &str) -> String {
    let pem = pem.replace("\\n", "\n").replace('\u{feff}', "");
    let lines = pem.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty());
    lines.collect::<Vec<_>>().join("\n")
}
