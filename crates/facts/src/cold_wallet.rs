//! Wallets that delegate to the account in delegate.xyz's registry.

use alloy_primitives::{Address, B256};
use mcp3_input::{
    address::{checksummed, optionally_checksummed},
    schema::{AddressText, HexText},
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Uint;

/// A wallet that lets the account act for it. Anyone can delegate to anyone, even what it does not hold.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ColdWallet {
    /// The wallet that delegates.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub address: Address,
    /// What it delegates, oldest first.
    pub delegations: Vec<ColdDelegation>,
}

impl ColdWallet {
    /// A wallet with no delegation yet.
    pub fn new(address: Address) -> Self {
        Self { address, delegations: Vec::new() }
    }
}

/// One thing that a cold wallet delegates.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct ColdDelegation {
    /// How far it reaches.
    pub covers: Covers,
    /// The contract, unless it covers all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "optionally_checksummed")]
    #[schemars(with = "AddressText")]
    pub contract: Option<Address>,
    /// The token, for erc721 and erc1155.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Uint")]
    pub token_id: Option<Uint>,
    /// The most that it covers in base units, for erc20 and erc1155.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Uint")]
    pub amount_raw: Option<Uint>,
    /// The one purpose that it is limited to, or null for every purpose. Rules count only the latter.
    #[schemars(with = "Option<HexText>")]
    pub rights: Option<B256>,
}

impl ColdDelegation {
    /// A delegation for every purpose, with nothing named yet.
    pub fn new(covers: Covers) -> Self {
        Self { covers, contract: None, token_id: None, amount_raw: None, rights: None }
    }
}

/// How far a delegation reaches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Covers {
    /// The whole wallet.
    All,
    /// All that it has in one contract.
    Contract,
    /// One token of an ERC-721.
    Erc721,
    /// An amount of an ERC-20.
    Erc20,
    /// An amount of one token of an ERC-1155.
    Erc1155,
}
