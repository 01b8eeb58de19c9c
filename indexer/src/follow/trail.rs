//! The block hashes that a cursor remembers, and the search for where a fork left them.

use std::ops::Range;

use mcp3_net::rpc::{At, Fault, Header, Node, RpcError};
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

/// The blocks of a long range whose hashes are worth a call: their gaps are an eighth of their
/// distance from `head`. Without them, a shorter fork could pass for a node that lags.
pub(super) fn milestones(blocks: Range<u64>, head: u64) -> Vec<u64> {
    let distances = std::iter::successors(Some(64u64), |far| far.checked_add(far / 8));
    let numbers = distances.map_while(|distance| head.checked_sub(distance));
    let mut numbers: Vec<_> = numbers.filter(|number| blocks.contains(number)).collect();
    numbers.reverse();
    numbers
}

/// Whether the chain that ends in `head` holds `anchor`, the end of a trail.
pub(super) async fn ends_on(
    node: &Node,
    head: &Header,
    anchor: Option<Checkpoint>,
) -> Result<bool, RpcError> {
    let Some(anchor) =
        anchor.filter(|anchor| ![head.hash, head.parent_hash].contains(&anchor.hash))
    else {
        return Ok(true);
    };
    match node.header(At::Number(anchor.number)).await {
        Err(RpcError { fault: Fault::Missing(_), .. }) => Ok(false),
        header => Ok(header?.hash == anchor.hash),
    }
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
