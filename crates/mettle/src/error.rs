//! Why a credential was refused.

use mcp3_input::label::quote;

/// Why a credential was refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CredentialError {
    /// Longer than [`MAX_BYTES`](crate::MAX_BYTES).
    #[error("the credential is longer than the limit of 16 KiB")]
    TooLarge,
    /// Neither a JWT nor a JSON object, or one that repeats a key.
    #[error("the credential is not well-formed: {0}")]
    Malformed(String),
    /// A JSON object in a format that shows too little.
    #[error("the credential is not accepted: {0}")]
    Unsupported(&'static str),
    /// Its issuer, or this verifier's operator, has withdrawn it.
    #[error("the credential has been revoked")]
    Revoked,
    /// A JWT under an HMAC, such as an HS256 badge.
    #[error(
        "the credential is an {0} badge, which only the holder of its issuer's secret can check; \
         ask the issuer for an Ed25519 JWT"
    )]
    SharedSecret(String),
    /// Any other `alg` than Ed25519.
    #[error("the credential's algorithm is {}; only EdDSA (Ed25519) is accepted", quote(.0))]
    Algorithm(String),
    /// The header has `crit`.
    #[error("the credential's header demands extensions (crit), and none is supported")]
    CriticalExtension,
    /// There is no key to check it against.
    #[error("no METTLE issuer is trusted; pin an issuer's public key first")]
    NoIssuers,
    /// No pinned key made the signature.
    #[error(
        "the signature matches no trusted issuer's key; the credential was altered, or its \
         issuer's key is not pinned"
    )]
    Signature,
    /// A pinned key made the signature, but may not use this `iss`.
    #[error(
        "the credential names the issuer {}, but its key is not pinned under that name",
        quote(.0)
    )]
    WrongIssuer(String),
    /// A claim is absent or has the wrong shape.
    #[error("the claim {name} is missing or wrong; it must be {expected}")]
    Claim {
        /// Such as `exp` or `mettle.credentials`.
        name: String,
        /// The shape that it must have.
        expected: &'static str,
    },
    /// `iat` or `nbf` is more than a minute ahead.
    #[error("the credential is not valid until Unix time {valid_from}, and it is now {now}")]
    NotYetValid {
        /// The later of `iat` and `nbf`.
        valid_from: u64,
        /// The time of the check.
        now: u64,
    },
    /// `exp` has come.
    #[error("the credential expired at Unix time {expires_at}, and it is now {now}; get a new one")]
    Expired {
        /// Its `exp`.
        expires_at: u64,
        /// The time of the check.
        now: u64,
    },
}

impl CredentialError {
    /// A stable name for the cause, for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::TooLarge => "too_large",
            Self::Malformed(_) => "malformed",
            Self::Unsupported(_) | Self::SharedSecret(_) => "unsupported_format",
            Self::Revoked => "revoked",
            Self::Algorithm(_) => "unsupported_algorithm",
            Self::CriticalExtension => "unsupported_extension",
            Self::NoIssuers => "no_issuers",
            Self::Signature => "untrusted_signature",
            Self::WrongIssuer(_) => "wrong_issuer",
            Self::Claim { .. } => "invalid_claim",
            Self::NotYetValid { .. } => "not_yet_valid",
            Self::Expired { .. } => "expired",
        }
    }
}
