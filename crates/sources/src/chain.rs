//! What the operator has configured on one chain.

use std::{collections::HashSet, sync::Arc};

use alloy_primitives::Address;
use futures::{future::join_all, join};
use mcp3_indexer::follow::{AccountLogs, Contract};
use mcp3_net::rpc::Rpc;
use mcp3_store::{Store, StoreError};
use mcp3_witness::Anchors;
use url::Url;

use crate::{
    TokenList, delegations,
    source::{eas, governor, nft},
    view::{Standard, View},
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
    /// The collections, governors and EAS that no index follows. Their logs are asked of the node, for
    /// one account at a time.
    pub on_demand: Vec<Address>,
    /// delegate.xyz's registry, version 2. It has the same address on every chain that has it.
    pub delegate_registry: Address,
    /// A Blockscout instance, which suggests holdings and governors.
    pub blockscout_api: Option<Url>,
    /// The GraphQL endpoint of easscan, which suggests attestations.
    pub easscan_api: Option<Url>,
    /// Whether all that is read of its state is proven, against a header on which all its nodes agree.
    pub verify_state: bool,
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
            on_demand: Vec::new(),
            delegate_registry: delegations::REGISTRY,
            blockscout_api: None,
            easscan_api: None,
            verify_state: false,
        }
    }

    /// Its chain id.
    pub fn id(&self) -> u64 {
        self.rpc.chain_id()
    }

    /// Where its attestations and names are, as a verifier of a witness takes that.
    pub fn anchors(&self) -> Anchors {
        let mut anchors = Anchors::default();
        anchors.eas = self.eas.map(|eas| eas.address);
        anchors.ens_registry = self.ens_registry;
        anchors.ens_universal_resolver = self.ens_universal_resolver;
        anchors.ens_chain = self.ens_chain;
        anchors
    }

    /// Whether the operator has chosen this collection, governor or EAS.
    pub(crate) fn lists(&self, contract: Address) -> bool {
        let mut listed = self.nfts.iter().chain(&self.governors).chain(&self.eas);
        listed.any(|it| it.address == contract)
    }

    /// Whether the operator lists `token`, in its settings or in a list that has been read.
    pub fn lists_token(&self, token: Address) -> bool {
        self.listed_tokens().contains(&token)
    }

    /// The tokens that are configured, and those of the lists that have been read.
    pub(crate) fn listed_tokens(&self) -> HashSet<Address> {
        let mut tokens = HashSet::from_iter(self.tokens.iter().copied());
        for list in self.token_lists.iter().filter_map(|list| list.loaded().tokens) {
            tokens.extend(list.iter());
        }
        tokens
    }

    pub(crate) fn is_indexed(&self, contract: Address) -> bool {
        self.lists(contract) && !self.on_demand.contains(&contract)
    }

    /// Leaves to the index those of [`on_demand`](Self::on_demand) whose history `store` has begun.
    pub async fn resume_indexing(&mut self, store: &Store) -> Result<(), StoreError> {
        let id = self.id();
        let mut begun = Vec::new();
        for &address in &self.on_demand {
            for logs in [nft::logs, governor::logs, eas::logs] {
                if store.cursor(logs(id, address).stream()).await?.polled_at > 0 {
                    begun.push(address);
                }
            }
        }
        self.on_demand.retain(|address| !begun.contains(address));
        Ok(())
    }

    /// The logs that an indexer must follow for this chain's sources, each with its first block if
    /// that is known. A collection that can list its own tokens needs none.
    pub async fn followed(&self) -> Vec<(AccountLogs, Option<u64>)> {
        let indexed = |contracts: &[Deployment]| -> Vec<Deployment> {
            contracts.iter().copied().filter(|it| self.is_indexed(it.address)).collect()
        };
        let nfts = indexed(&self.nfts);
        let governors = indexed(&self.governors);
        let view = View::of_head(&self.rpc, Arc::default());
        let (standards, overridable) = join!(
            join_all(nfts.iter().map(|it| nft::standard(&view, it.address))),
            join_all(governors.iter().map(|it| governor::is_overridable(&view, it.address))),
        );

        let id = self.id();
        let mut followed = Vec::new();
        let mut rarer = Vec::new();
        for (it, standard) in nfts.iter().zip(standards) {
            let standard = standard.unwrap_or(Standard::Plain721);
            if standard.needs_logs() {
                followed.push((nft::logs(id, it.address), it.from_block));
            }
            if standard == Standard::Plain721 {
                rarer.push((nft::run_logs(id, it.address), it.from_block));
            }
        }
        for (it, is_overridable) in governors.iter().zip(overridable) {
            followed.push((governor::logs(id, it.address), it.from_block));
            if is_overridable.unwrap_or(false) {
                rarer.push((governor::override_logs(id, it.address), it.from_block));
            }
        }
        for it in indexed(self.eas.as_slice()) {
            followed.push((eas::logs(id, it.address), it.from_block));
        }
        followed.extend(rarer);
        followed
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
