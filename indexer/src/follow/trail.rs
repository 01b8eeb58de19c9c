//! The block hashes that a cursor remembers, and the search for where a fork left them.

use std::collections::HashMap;

use alloy_primitives::B256;
use mcp3_net::rpc::{At, Header, Node, RpcError};
use mcp3_store::Checkpoint;

/// A trail is thinned only when it is longer than this.
const SHORT: usize = 128;

/// Appends `newer` and thins the trail, so that its gaps grow with their distance from its end.
/// Some two hundred entries then cover a chain of any length.
pub(super) fn extend(trail: &mut Vec<Checkpoint>, newer: impl IntoIterator<Item = Checkpoint>) {
    trail.extend(newer);
    if trail.len() <= SHORT {
        return;
    }
    let end = trail.last().map_or(0, |last| last.number);
    trail.dedup_by(|next, kept| {
        let distance = end - next.number;
        let shift = if distance < 64 { 0 } else { (distance / 8).ilog2() };
        next.number >> shift == kept.number >> shift
    });
}

/// Compares trails with one node's fork, and asks for each block once.
pub(super) struct Comparison<'a> {
    node: &'a Node,
    head: u64,
    hashes: HashMap<u64, B256>,
}

impl<'a> Comparison<'a> {
    pub(super) fn new(node: &'a Node, head: &Header) -> Self {
        Self { node, head: head.number, hashes: HashMap::new() }
    }

    /// The index of the oldest checkpoint that the node contradicts. `None` means that it contradicts
    /// none: it is on our fork, though it may be behind.
    pub(super) async fn first_orphan(
        &mut self,
        trail: &[Checkpoint],
    ) -> Result<Option<usize>, RpcError> {
        let Some(mut high) = trail.iter().rposition(|point| point.number <= self.head) else {
            return Ok(None);
        };
        if self.agrees(trail[high]).await? {
            return Ok(None);
        }
        // A block's hash covers all of its ancestors, so agreement ends at exactly one point. Reorgs
        // are shallow and old headers may be pruned, so the search starts from the end.
        let mut low = 0;
        let mut stride = 1;
        while low < high {
            let probe = high.saturating_sub(stride).max(low.midpoint(high));
            stride *= 2;
            if self.agrees(trail[probe]).await? { low = probe + 1 } else { high = probe }
        }
        Ok(Some(high))
    }

    async fn agrees(&mut self, Checkpoint { number, hash }: Checkpoint) -> Result<bool, RpcError> {
        if let Some(&known) = self.hashes.get(&number) {
            return Ok(known == hash);
        }
        let actual = self.node.header(At::Number(number)).await?.hash;
        self.hashes.insert(number, actual);
        Ok(actual == hash)
    }
}
