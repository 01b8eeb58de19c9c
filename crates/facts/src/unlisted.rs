//! Entries about contracts that the operator did not list.

use mcp3_mco::{Body, SectionKind};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An entry about a contract that the operator did not choose. Its name can be anyone's.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[schemars(rename = "Unlisted{T}")]
#[non_exhaustive]
pub struct Unlisted<T> {
    /// What a listed contract's entry would say.
    #[serde(flatten)]
    pub entry: T,
    /// How the gateway came to read the contract.
    pub found_by: FoundBy,
    /// Present, and true, when its symbol or name looks like that of a contract which the operator lists.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub lookalike: bool,
}

impl<T> Unlisted<T> {
    /// An entry that has not yet been compared with the listed ones.
    pub fn new(entry: T, found_by: FoundBy) -> Self {
        Self { entry, found_by, lookalike: false }
    }

    /// An entry about a contract that the caller has named.
    pub fn named(entry: T) -> Self {
        Self::new(entry, FoundBy::Caller)
    }
}

/// How the gateway came to read a contract.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FoundBy {
    /// The request named it.
    Caller,
    /// The account's logs mention it.
    Logs,
    /// An outside index suggested it.
    Index,
}

/// The oldest schema that describes all of `body`, so that a program which knows only that one is
/// never shown a newer id without need.
pub fn schema_id(kind: SectionKind, body: &Body) -> &'static str {
    let holds_any = |fields: &[&str]| fields.iter().any(|field| body.value().get(field).is_some());
    match kind {
        SectionKind::Wallet if holds_any(&LATER_WALLET_FIELDS) => "wallet-mcp@1.1.0",
        SectionKind::Dao if holds_any(&["unlisted_memberships", "discovery"]) => "dao-voting@1.1.0",
        SectionKind::Attestations
            if holds_any(&["discovery"]) || body.value()["mettle"][0].get("shown").is_some() =>
        {
            "attestations-mcp@1.1.0"
        }
        _ => kind.schema_id(),
    }
}

const LATER_WALLET_FIELDS: [&str; 7] = [
    "unlisted_tokens",
    "unlisted_nfts",
    "nft_counts",
    "unlisted_nft_counts",
    "cold_wallets",
    "discovery",
    "chains_asked",
];
