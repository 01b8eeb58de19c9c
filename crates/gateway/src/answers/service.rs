//! What a gateway offers, and whether it is ready.

use std::collections::BTreeMap;

use alloy_primitives::Address;
use mcp3_indexer::health::Progress;
use mcp3_input::{
    address::{checksummed, each_checksummed},
    schema::AddressText,
};
use mcp3_mco::{ProofType, Scope};

use super::answers;

answers! {
    /// What a gateway offers.
    pub struct Metadata {
        /// Of the MCO.
        pub supported_versions: Vec<&'static str>,
        /// The proofs that it verifies.
        pub proof_types: Vec<ProofType>,
        /// What can be asked for.
        pub scopes: Vec<Scope>,
        /// Those that always need the subject's consent.
        pub private_scopes: Vec<Scope>,
        /// The schema's id for each section.
        pub schemas: BTreeMap<&'static str, &'static str>,
        /// The gateway's own word. Pin them from a source that you trust.
        #[serde(serialize_with = "each_checksummed")]
        #[schemars(with = "Vec<AddressText>")]
        pub signers: Vec<Address>,
        /// The first of them as a `did:key`, which issues Verifiable Credentials. Absent with a remote signer.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub did: Option<String>,
        /// The keys that sign no more.
        pub retired_signers: Vec<RetiredSigner>,
        /// The hosts under which subjects sign in.
        pub domains: Vec<String>,
        /// The chains that it reads. The first serves subjects that name none.
        pub chains: Vec<u64>,
        /// The registries that it follows.
        pub registries: Vec<FollowedRegistry>,
    }

    /// A key that signs no more.
    pub struct RetiredSigner {
        /// Its address.
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        pub address: Address,
        /// When it began, in Unix time.
        pub since: u64,
        /// When it was retired.
        pub retired: u64,
        /// When its MCOs stop counting.
        pub trusted_until: u64,
    }

    /// A registry that a gateway follows.
    pub struct FollowedRegistry {
        /// Its chain.
        pub chain_id: u64,
        /// Its address.
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        pub address: Address,
    }

    /// The process serves.
    pub struct Health {
        /// Always `ok`.
        pub status: &'static str,
    }

    /// Whether the index can be relied on.
    pub struct Readiness {
        /// Whether every registry's index is current.
        pub ready: bool,
        /// Each contract that is followed.
        pub streams: Vec<StreamState>,
        /// If it is not ready, a stable name for why.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub code: Option<&'static str>,
        /// The same for people.
        #[serde(skip_serializing_if = "Option::is_none")]
        pub detail: Option<String>,
    }

    /// How far one contract has been read.
    pub struct StreamState {
        /// What is read of it.
        pub kind: &'static str,
        /// Its chain.
        pub chain_id: u64,
        /// Its address.
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        pub address: Address,
        /// The chain's head when it was last seen.
        pub head: u64,
        /// The last block that was read.
        pub indexed: Option<u64>,
        /// Blocks up to the head that are not read yet.
        pub lag: u64,
        /// Null if the head has never been seen.
        pub seconds_since_poll: Option<u64>,
        /// Whether it is being followed, and is near the head.
        pub current: bool,
        /// Holds every earlier block whose logs were not to be had.
        pub missing: Option<BlockRange>,
    }

    /// Some blocks.
    pub struct BlockRange {
        /// The first.
        pub from_block: u64,
        /// The last.
        pub to_block: u64,
    }
}

impl From<&Progress> for StreamState {
    fn from(progress: &Progress) -> Self {
        let Progress { stream, cursor, silence, gap, .. } = progress;
        Self {
            kind: stream.kind(),
            chain_id: stream.chain_id(),
            address: stream.address(),
            head: cursor.head,
            indexed: cursor.next.checked_sub(1),
            lag: cursor.lag(),
            seconds_since_poll: *silence,
            current: progress.is_current(),
            missing: gap
                .as_ref()
                .map(|it| BlockRange { from_block: *it.start(), to_block: *it.end() }),
        }
    }
}
