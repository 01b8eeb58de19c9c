//! The `profile` section, which the schema `profile-mcp` describes.

use std::num::NonZeroU64;

use alloy_primitives::{Address, ChainId};
use mcp3_input::{address::checksummed, schema::AddressText};
use merge::Merge;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Block, ChainBlock, Fact, Gaps, List};

const MAX_LENS_ACCOUNTS: usize = 20;

/// An account's public names.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema, Merge)]
#[non_exhaustive]
pub struct Profile {
    /// The EIP-155 chain id.
    #[merge(skip)]
    pub chain_id: ChainId,
    /// The block at which this chain was read.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub block: Fact<Block>,
    /// The ENS primary name for this chain, only when it is normalised and resolves back to the account.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub ens: Fact<Option<String>>,
    /// The first Lens handle that the account owns, as @name.lens.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub lens: Fact<Option<String>>,
    /// The Lens accounts that the account owns.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub lens_accounts: List<LensAccount>,
    /// The Farcaster id.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub farcaster: Fact<Option<FarcasterId>>,
    /// How the account is linked to that id.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub farcaster_link: Fact<FarcasterLink>,
    /// The links that were looked for. Null rules out only these.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub farcaster_checked: Fact<Vec<FarcasterLink>>,
    /// The block at which each other chain was read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[merge(skip)]
    pub other_blocks: Vec<ChainBlock>,
    /// What it may lack.
    #[serde(flatten)]
    pub gaps: Gaps,
}

impl Profile {
    pub(crate) fn limit(&mut self) {
        self.gaps.limit("lens_accounts", &mut self.lens_accounts, MAX_LENS_ACCOUNTS);
        self.gaps.tidy();
    }
}

/// An account on Lens, which is a contract with an address of its own.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct LensAccount {
    /// Its address.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub address: Address,
    /// With its namespace, as lens/name.
    pub username: Option<String>,
}

impl LensAccount {
    /// The account at `address`.
    pub fn new(address: Address, username: Option<String>) -> Self {
        Self { address, username }
    }
}

/// A Farcaster id, written as fid:N.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(into = "String", try_from = "String")]
#[schemars(inline)]
pub struct FarcasterId(pub NonZeroU64);

impl FarcasterId {
    /// `None` for 0, with which the registry says that there is no id.
    pub fn new(id: u64) -> Option<Self> {
        NonZeroU64::new(id).map(Self)
    }
}

impl From<FarcasterId> for String {
    fn from(id: FarcasterId) -> Self {
        format!("fid:{}", id.0)
    }
}

impl TryFrom<String> for FarcasterId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let id = text.strip_prefix("fid:").and_then(|digits| digits.parse().ok());
        id.map(Self).ok_or("expected fid: and a number")
    }
}

/// How an account is linked to a Farcaster id.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FarcasterLink {
    /// The account owns the id.
    Custody,
    /// The id's owner has added the account, with the account's signature.
    Verified,
}
