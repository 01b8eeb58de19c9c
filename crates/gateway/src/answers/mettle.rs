//! METTLE sessions, keys and credentials.

use mcp3_mettle::{
    Standing,
    exam::{Seed, SessionState, Status},
};
use schemars::JsonSchema;
use serde::Serialize;

use super::answers;

answers! {
    /// A seed for a session that the client runs.
    pub struct GivenSeed {
        /// 64 hex digits.
        #[schemars(with = "String")]
        pub seed: Seed,
        /// The id of the session that it makes.
        pub session_id: String,
        /// Names the generators of the puzzles.
        pub puzzle_set: &'static str,
        /// The last second in which it can be notarised.
        pub expires_at: u64,
    }

    /// How a relying party's own challenges went.
    pub struct PrivateResult {
        /// How many were answered rightly. A pass needs all.
        pub correct: usize,
        /// How many there were.
        pub total: usize,
    }

    /// A session or a seed has been given up.
    pub struct CancelledSession {
        /// Its id.
        pub session_id: String,
        /// Always `cancelled`.
        pub status: Status,
    }

    /// The keys that sign credentials.
    pub struct MettleKeys {
        /// The id of the key that signs now, if there is one.
        pub key_id: Option<String>,
        /// Always Ed25519.
        pub algorithm: &'static str,
        /// That key.
        pub public_key_pem: Option<String>,
        /// Whether there is one.
        pub available: bool,
        /// The name that it signs under.
        pub issuer: String,
        /// Every key whose credentials still count.
        pub keys: Vec<MettleKey>,
    }

    /// A key whose credentials count.
    pub struct MettleKey {
        /// Its id.
        pub key_id: String,
        /// Always Ed25519.
        pub algorithm: &'static str,
        /// The key.
        pub public_key_pem: String,
        /// Whether this gateway signs with it.
        pub status: KeyStatus,
    }

    /// A credential has been revoked.
    pub struct RevokedCredential {
        /// Its id.
        pub credential_jti: String,
        /// Always `revoked`.
        pub status: Standing,
    }

    /// A subject's credentials have been taken off.
    pub struct Detached {
        /// How many.
        pub detached: u64,
    }
}

/// Whether a gateway signs with a key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum KeyStatus {
    /// It does.
    Active,
    /// It has, or a replica does.
    VerifyOnly,
}

/// A session, or a seed whose answers have not come.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[serde(tag = "status", rename_all = "lowercase")]
#[non_exhaustive]
pub enum SessionOrSeed {
    /// The seed can still be used.
    Seeded {
        /// The id of the session that it makes.
        session_id: String,
    },
    /// The session.
    #[serde(untagged)]
    Session(Box<SessionState>),
}
