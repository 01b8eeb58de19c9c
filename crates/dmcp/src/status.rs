//! What is known about a schema's content.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How far the content of a published schema has been checked.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// Not fetched yet.
    Pending,
    /// It matches its URI and is a JSON Schema. Only now is the document served.
    Verified,
    /// It could not be fetched, and will be tried again.
    Unavailable,
    /// What was fetched does not match the URI's hash. It will be tried again.
    Mismatch,
    /// The URI cannot be followed, or what it fixes is not a JSON Schema.
    Invalid,
}

impl Status {
    /// Every status.
    pub const ALL: [Self; 5] =
        [Self::Pending, Self::Verified, Self::Unavailable, Self::Mismatch, Self::Invalid];

    /// The name that JSON and the store use.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Verified => "verified",
            Self::Unavailable => "unavailable",
            Self::Mismatch => "mismatch",
            Self::Invalid => "invalid",
        }
    }
}

impl std::str::FromStr for Status {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let status = Self::ALL.into_iter().find(|status| status.as_str() == name);
        status.ok_or("a status is pending, verified, unavailable, mismatch or invalid")
    }
}

/// What fixes a schema's content.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Integrity {
    /// Every block is hashed against its CID.
    Cid,
    /// The URI ends in `#sha256=HEX`.
    Sha256,
    /// Nothing on chain does: the first fetch is kept, and another indexer may hold other bytes.
    FirstFetch,
}
