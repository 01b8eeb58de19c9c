//! What an MCO says about itself.

use serde::Serialize;

use crate::Subject;

/// The version of the format that this crate writes and reads.
pub const VERSION: &str = "0.1";

/// The usual time from `timestamp` to `expires`, in seconds.
pub const DEFAULT_LIFETIME: u64 = 300;

/// How far the signer's clock may be ahead of the verifier's, in seconds.
pub(crate) const CLOCK_SKEW: u64 = 60;

/// Whom an MCO describes, when it holds, and whom it is for. Every field is signed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Claims {
    /// The version of the format.
    pub version: String,
    /// Whom the context describes.
    pub subject: Subject,
    /// When the context was gathered, in Unix seconds.
    pub timestamp: u64,
    /// The last second in which the MCO is valid.
    pub expires: u64,
    /// The verifier that the MCO is meant for, or empty.
    pub audience: String,
    /// The verifier's challenge, or empty.
    pub nonce: String,
    /// The scopes that were granted. They are text, so that an MCO with a scope newer than this
    /// crate still verifies.
    pub permissions: Vec<String>,
}

impl Claims {
    /// Claims of the current [`VERSION`], with no audience, nonce or permissions.
    pub fn new(subject: Subject, timestamp: u64, expires: u64) -> Self {
        Self {
            version: VERSION.to_owned(),
            subject,
            timestamp,
            expires,
            audience: String::new(),
            nonce: String::new(),
            permissions: Vec::new(),
        }
    }
}
