//! Finding the block in which a contract was deployed.

use std::time::Duration;

use alloy_primitives::{Address, Bytes};
use mcp3_net::rpc::{At, Fault, Log, LogFilter, Node, Request, RpcError};
use mcp3_store::Stream;

/// The question about all earlier blocks is one that many nodes will not answer.
const PATIENCE: Duration = Duration::from_secs(5);

/// Where to start reading. Some nodes say that there is no code where they have no state, so the
/// node is also asked whether it has a log from before the deployment that it shows.
pub(super) async fn first_block(
    node: &Node,
    stream: Stream,
    filter: &LogFilter,
    head: u64,
) -> Result<u64, RpcError> {
    let deployed = deployment_block(node, stream.address(), head).await?;
    let Some(before) = deployed.checked_sub(1) else { return Ok(0) };
    let earlier = node.call::<Vec<Log>>(Request::logs(filter, 0..=before));
    match tokio::time::timeout(PATIENCE, earlier).await {
        Ok(Ok(logs)) => Ok(logs.iter().map(|log| log.block_number).fold(deployed, u64::min)),
        Ok(Err(error)) if matches!(error.fault, Fault::RateLimited(_)) => Err(error),
        _ => {
            tracing::info!(
                "{stream}: reading from block {deployed}; set from_block if it is older"
            );
            Ok(deployed)
        }
    }
}

/// A block that is not after the contract's first log: its deployment when the node has the state
/// of that time, and otherwise the earliest that cannot be ruled out.
async fn deployment_block(node: &Node, address: Address, head: u64) -> Result<u64, RpcError> {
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
