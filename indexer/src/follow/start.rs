//! Finding the block in which a contract was deployed.

use alloy_primitives::{Address, Bytes};
use mcp3_net::rpc::{At, Fault, Node, Request, RpcError};

/// A block that is not after the contract's first log: its deployment when the node has the state
/// of that time, and otherwise the earliest that cannot be ruled out.
pub(super) async fn deployment_block(
    node: &Node,
    address: Address,
    head: u64,
) -> Result<u64, RpcError> {
    let (mut low, mut high, mut proven) = (0, head, 0);
    while low < high {
        let middle = low.midpoint(high);
        match node.call::<Bytes>(Request::code(address, At::Number(middle))).await {
            Ok(code) if code.is_empty() => (low, proven) = (middle + 1, middle + 1),
            Ok(_) => high = middle,
            // Pruned state proves nothing, but a later block may still be without the code.
            Err(RpcError { fault: Fault::Missing(_) | Fault::Refused(_), .. }) => low = middle + 1,
            Err(error) => return Err(error),
        }
    }
    if proven < low {
        tracing::warn!(
            "the node has no state from when {address} was deployed, so its logs are read from block {proven}; \
             set from_block to start later"
        );
    }
    Ok(proven)
}
