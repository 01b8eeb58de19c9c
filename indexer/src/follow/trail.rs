//! The block hashes that a cursor remembers, and the search for where a fork left them.

use mcp3_net::rpc::{At, Node, RpcError};
use mcp3_store::Checkpoint;

/// Appends `newer` and thins the trail, so that its gaps grow with their distance from its end.
/// Some two hundred entries then cover a chain of any length.
pub(super) fn extend(trail: &mut Vec<Checkpoint>, newer: impl IntoIterator<Item = Checkpoint>) {
    trail.extend(newer);
    let end = trail.last().map_or(0, |last| last.number);
    trail.dedup_by(|next, kept| {
        let distance = end - next.number;
        let shift = if distance < 64 { 0 } else { (distance / 8).ilog2() };
        next.number >> shift == kept.number >> shift
    });
}

/// The index of the oldest checkpoint that `node`, whose head is `head`, contradicts. `None` means
/// that it contradicts none: it is on our fork, though it may be behind.
pub(super) async fn first_orphan(
    node: &Node,
    trail: &[Checkpoint],
    head: u64,
) -> Result<Option<usize>, RpcError> {
    let agrees = |index: usize| async move {
        let Checkpoint { number, hash } = trail[index];
        Ok::<_, RpcError>(node.header(At::Number(number)).await?.hash == hash)
    };
    let Some(mut high) = trail.iter().rposition(|point| point.number <= head) else {
        return Ok(None);
    };
    if agrees(high).await? {
        return Ok(None);
    }
    // A block's hash covers all of its ancestors, so agreement ends at exactly one point.
    let mut low = 0;
    while low < high {
        let middle = low.midpoint(high);
        if agrees(middle).await? { low = middle + 1 } else { high = middle }
    }
    Ok(Some(high))
}
