//! What the operator has configured on one chain.

use alloy_primitives::Address;
use mcp3_net::rpc::Rpc;

/// A chain, and the contracts on it that context is read from.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Chain {
    /// Its nodes.
    pub rpc: Rpc,
    /// ERC-20 tokens.
    pub tokens: Vec<Address>,
    /// NFT collections.
    pub nfts: Vec<Deployment>,
    /// Governors.
    pub governors: Vec<Deployment>,
    /// The ENS registry.
    pub ens_registry: Option<Address>,
}

impl Chain {
    /// A chain with no contracts.
    pub fn new(rpc: Rpc) -> Self {
        Self {
            rpc,
            tokens: Vec::new(),
            nfts: Vec::new(),
            governors: Vec::new(),
            ens_registry: None,
        }
    }

    /// Its chain id.
    pub fn id(&self) -> u64 {
        self.rpc.chain_id()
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
