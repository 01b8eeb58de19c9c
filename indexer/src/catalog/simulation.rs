//! What a transaction would do if it were sent now.

use alloy_primitives::{Address, Bytes};
use mcp3_dmcp::{UnsignedTransaction, explain_revert};
use mcp3_input::{address::checksummed, label::clean, schema::AddressText};
use mcp3_net::rpc::{At, Fault, Request, Rpc, RpcError};
use schemars::JsonSchema;
use serde::Serialize;

/// ERC-20 lets these refuse by returning false.
const MAY_RETURN_FALSE: [&str; 3] = [
    "transfer(address,uint256)",
    "transferFrom(address,address,uint256)",
    "approve(address,uint256)",
];

/// A trial at the node's latest block. The chain may change before it is sent, and gas is not counted.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Simulation {
    /// The sender.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "AddressText")]
    pub from: Address,
    /// How it ends.
    pub result: Simulated,
    /// Why, unless it succeeds. These may be the contract's own words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

/// How a trial ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Simulated {
    Succeeds,
    Reverts,
    ReturnsFalse,
    Unknown,
}

impl Simulation {
    pub(super) fn without_a_node(from: Address, chain_id: u64) -> Self {
        let reason = Some(format!("there is no node of chain {chain_id} to ask"));
        Self { from, result: Simulated::Unknown, reason }
    }

    pub(super) async fn run(rpc: &Rpc, from: Address, transaction: &UnsignedTransaction) -> Self {
        let UnsignedTransaction { to, data, value, function, .. } = transaction;
        let request = &Request::call_from(from, *to, data, *value, At::Latest);
        let outcome = rpc.any(|node| async move { node.call::<Bytes>(request.clone()).await });
        let (result, reason) = match outcome.await {
            Ok(output)
                if output[..] == [0; 32] && MAY_RETURN_FALSE.contains(&function.as_str()) =>
            {
                (Simulated::ReturnsFalse, Some("the token would refuse without reverting".into()))
            }
            Ok(_) => (Simulated::Succeeds, None),
            Err(RpcError { fault: Fault::Reverted { message, data }, .. }) => {
                (Simulated::Reverts, Some(explain_revert(&data).unwrap_or(clean(&message, 200))))
            }
            Err(RpcError { fault: Fault::Refused(words), .. }) if lacks_funds(&words) => {
                (Simulated::Reverts, Some("the sender cannot pay its value".into()))
            }
            Err(error) => (Simulated::Unknown, Some(error.to_string())),
        };
        Self { from, result, reason }
    }
}

/// In Geth's words, and in those of Reth and anvil.
fn lacks_funds(words: &str) -> bool {
    let words = words.to_lowercase();
    words.contains("insufficient funds") || words.contains("outoffunds")
}
