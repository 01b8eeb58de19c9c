//! Where a fact was read.

use alloy_primitives::{B256, ChainId};
use mcp3_input::schema::HexText;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The block at which every on-chain value of a section's own chain was read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Block {
    /// Its height.
    pub number: u64,
    /// Its hash.
    #[schemars(with = "HexText")]
    pub hash: B256,
}

/// A block, with its chain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct ChainBlock {
    /// The EIP-155 chain id.
    pub chain_id: ChainId,
    /// The block.
    #[serde(flatten)]
    pub block: Block,
}
