//! What the operator has configured on one chain.

use alloy_primitives::Address;
use futures::future::join_all;
use mcp3_indexer::follow::AccountLogs;
use mcp3_net::rpc::Rpc;

use crate::{
    TokenList,
    source::{eas, governor, nft},
    view::View,
};

/// A chain, and the contracts on it that context is read from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Chain {
    /// Its nodes.
    pub rpc: Rpc,
    /// The symbol of its currency.
    pub native_symbol: Option<String>,
    /// ERC-20 tokens that must exist.
    pub tokens: Vec<Address>,
    /// Lists of more tokens. An entry with no code at the block is passed over.
    pub token_lists: Vec<TokenList>,
    /// ERC-721 and ERC-1155 collections.
    pub nfts: Vec<Deployment>,
    /// OpenZeppelin Governors and Governor Bravos.
    pub governors: Vec<Deployment>,
    /// The ENS registry, which is used where there is no Universal Resolver.
    pub ens_registry: Option<Address>,
    /// ENS's Universal Resolver.
    pub ens_universal_resolver: Option<Address>,
    /// For a chain without ENS, the chain whose Universal Resolver holds its names (ENSIP-19).
    pub ens_chain: Option<u64>,
    /// The Ethereum Attestation Service.
    pub eas: Option<Deployment>,
    /// If not empty, the only attesters whose attestations count.
    pub attesters: Vec<Address>,
    /// Farcaster's IdRegistry, which serves subjects of every chain.
    pub farcaster_id_registry: Option<Address>,
}

impl Chain {
    /// A chain with no contracts.
    pub fn new(rpc: Rpc) -> Self {
        Self {
            rpc,
            native_symbol: None,
            tokens: Vec::new(),
            token_lists: Vec::new(),
            nfts: Vec::new(),
            governors: Vec::new(),
            ens_registry: None,
            ens_universal_resolver: None,
            ens_chain: None,
            eas: None,
            attesters: Vec::new(),
            farcaster_id_registry: None,
        }
    }

    /// Its chain id.
    pub fn id(&self) -> u64 {
        self.rpc.chain_id()
    }

    /// The logs that an indexer must follow for this chain's sources, each with its first block if
    /// that is known. A collection that can list its own tokens needs none.
    pub async fn followed(&self) -> Vec<(AccountLogs, Option<u64>)> {
        let view = if self.nfts.is_empty() { None } else { View::at_head(&self.rpc).await.ok() };
        let enumerable = async |collection: &Deployment| match &view {
            Some(view) => nft::is_enumerable(view, collection.address).await.unwrap_or(false),
            None => false,
        };
        let enumerable = join_all(self.nfts.iter().map(enumerable)).await;

        let nfts = self.nfts.iter().zip(enumerable).filter(|(_, enumerable)| !enumerable);
        let nfts = nfts.map(|(at, _)| (nft::logs(self.id(), at.address), at.from_block));
        let governors =
            self.governors.iter().map(|at| (governor::logs(self.id(), at.address), at.from_block));
        nfts.chain(governors)
            .chain(self.eas.map(|at| (eas::logs(self.id(), at.address), at.from_block)))
            .collect()
    }
}

/// A contract whose logs are read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Deployment {
    /// Its address.
    pub address: Address,
    /// A block that is not after its first log, if one is known.
    pub from_block: Option<u64>,
}

impl From<Address> for Deployment {
    fn from(address: Address) -> Self {
        Self { address, from_block: None }
    }
}
