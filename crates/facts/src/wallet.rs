//! The `wallet` section, which the schema `wallet-mcp` describes.

use alloy_primitives::{Address, ChainId, U256};
use mcp3_input::{address::checksummed, schema::AddressText};
use merge::Merge;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Block, ColdWallet, Decimal, Discovery, Fact, Gaps, List, Uint, Unlisted};

const NATIVE_DECIMALS: u8 = 18;

/// What an account holds on one chain at one block, among the contracts that the gateway reads.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema, Merge)]
#[non_exhaustive]
pub struct Wallet {
    /// The account.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    #[merge(skip)]
    pub address: Address,
    /// The EIP-155 chain id.
    #[merge(skip)]
    pub chain_id: ChainId,
    /// The block at which it was read.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub block: Fact<Block>,
    /// The balance in the chain's own currency.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub native_balance: Fact<NativeBalance>,
    /// ERC-20 balances above zero.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub token_balances: List<TokenBalance>,
    /// How many tokens answered. Any other token's balance is unknown.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub tokens_checked: Fact<u64>,
    /// Tokens that the account owns. Anyone can send one to anyone.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub nfts: List<Nft>,
    /// Balances in other tokens. One that the caller named is here even when it is zero.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub unlisted_tokens: List<Unlisted<TokenBalance>>,
    /// Tokens that the account owns in other collections.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub unlisted_nfts: List<Unlisted<Nft>>,
    /// How many tokens it owns in a collection from before ERC-721, where not all can be named.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub nft_counts: List<NftCount>,
    /// The same for other collections.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub unlisted_nft_counts: List<Unlisted<NftCount>>,
    /// With discovery, the wallets that delegate to this one. What they hold is in none of these lists.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub cold_wallets: List<ColdWallet>,
    /// How other tokens and collections were searched for, if they were.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub discovery: Fact<Discovery>,
    /// With `chains`, every chain that was asked for, this one first.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub chains_asked: Fact<Vec<ChainId>>,
    /// The same account on each further chain, at a block of its own.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub other_chains: List<Wallet>,
    /// What it may lack.
    #[serde(flatten)]
    pub gaps: Gaps,
}

/// A balance in a chain's own currency.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct NativeBalance {
    /// The exact balance in whole coins.
    pub amount: String,
    /// In wei.
    pub amount_raw: Uint,
    /// Always 18.
    pub decimals: u8,
    /// The operator's name for the currency, or null.
    pub symbol: Option<String>,
}

impl NativeBalance {
    /// A balance of `wei`.
    pub fn new(wei: U256, symbol: Option<String>) -> Self {
        let amount_raw = Uint(wei);
        let amount = amount_raw.in_units(NATIVE_DECIMALS);
        Self { amount, amount_raw, decimals: NATIVE_DECIMALS, symbol }
    }

    /// Whether it is `min` whole coins or more.
    pub fn is_at_least(&self, min: &Decimal) -> bool {
        Decimal::of(self.amount_raw.0, self.decimals) >= *min
    }
}

/// A balance in an ERC-20 token.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct TokenBalance {
    /// The token's symbol. Any token can use any symbol: identify it by its contract.
    pub symbol: Option<String>,
    /// The exact balance in whole tokens, or in base units when decimals is null.
    pub amount: String,
    /// The balance in base units.
    pub amount_raw: Uint,
    /// Null when the token does not say.
    pub decimals: Option<u8>,
    /// The token.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub contract: Address,
}

impl TokenBalance {
    /// A balance of `base_units`.
    pub fn new(
        contract: Address,
        base_units: U256,
        decimals: Option<u8>,
        symbol: Option<String>,
    ) -> Self {
        let amount_raw = Uint(base_units);
        let amount = amount_raw.in_units(decimals.unwrap_or(0));
        Self { symbol, amount, amount_raw, decimals, contract }
    }

    /// Whether its `amount` is `min` or more.
    pub fn is_at_least(&self, min: &Decimal) -> bool {
        Decimal::of(self.amount_raw.0, self.decimals.unwrap_or(0)) >= *min
    }
}

/// A token of an ERC-721 or ERC-1155 collection.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Nft {
    /// The collection's name.
    pub collection: Option<String>,
    /// The token's id.
    pub token_id: Uint,
    /// The collection.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub contract: Address,
    /// The collection's standard.
    pub standard: NftStandard,
    /// How many of it; always 1 for ERC-721.
    pub amount: Uint,
}

impl Nft {
    /// `amount` of token `id`, in a collection that has no name yet.
    pub fn new(contract: Address, standard: NftStandard, id: U256, amount: U256) -> Self {
        Self { collection: None, token_id: Uint(id), contract, standard, amount: Uint(amount) }
    }
}

/// How many tokens of a collection an account owns.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct NftCount {
    /// The collection's name.
    pub collection: Option<String>,
    /// The collection.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub contract: Address,
    /// All of them, whether or not they are among the section's NFTs.
    pub count: Uint,
}

impl NftCount {
    /// `count` tokens of a collection.
    pub fn new(contract: Address, collection: Option<String>, count: U256) -> Self {
        Self { collection, contract, count: Uint(count) }
    }
}

/// The standard of a collection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NftStandard {
    /// Each token has one owner.
    Erc721,
    /// Each token has a balance for every account.
    Erc1155,
}
