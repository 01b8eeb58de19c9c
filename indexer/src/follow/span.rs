//! How many blocks to ask one provider for at a time.

use std::ops::RangeInclusive;

use mcp3_net::rpc::{Node, Rpc};

use super::cost::MAX_RANGES;

/// The number of logs in a reply that keeps both round trips and memory low.
const TARGET_LOGS: u64 = 2_500;
pub(super) const MAX_BLOCKS: u64 = 1_000_000;
/// After a refusal the span holds still for this many replies, and then tries to grow again.
const HOLD: u32 = 50;
/// A timeout may only mean that the node was busy, and must not keep the span low for long.
const HOLD_AFTER_TIMEOUT: u32 = 8;

/// What the density of the logs allows. The node's own limit on blocks applies beside it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    blocks: u64,
    hold: u32,
    /// Whether several replies like the last would together stay within the target.
    is_sparse: bool,
}

impl Span {
    /// A public chain's blocks hold few logs of one contract, and a test chain's can hold thousands.
    fn first(rpc: &Rpc) -> Self {
        let blocks = if rpc.block_time().is_some() { 1_000 } else { 16 };
        Self { blocks, hold: 0, is_sparse: true }
    }

    /// `asked` blocks held `logs` logs.
    pub(super) fn succeeded(&mut self, asked: u64, logs: usize) {
        let most = if self.hold > 0 { self.blocks } else { (asked * 4).max(self.blocks) };
        let fitting = if logs == 0 { MAX_BLOCKS } else { asked * TARGET_LOGS / logs as u64 };
        self.blocks = fitting.min(most).clamp(1, MAX_BLOCKS);
        self.hold = self.hold.saturating_sub(1);
        self.is_sparse = logs as u64 * MAX_RANGES <= TARGET_LOGS;
    }

    /// `asked` blocks were refused. A provider's hint is used only if it is smaller.
    pub(super) fn refused(&mut self, asked: u64, hint: Option<u64>) {
        self.blocks = hint.filter(|&hint| hint < asked).unwrap_or(asked / 2).max(1);
        self.hold = HOLD;
        self.is_sparse = false;
    }

    pub(super) fn timed_out(&mut self, asked: u64) {
        self.refused(asked, None);
        self.hold = HOLD_AFTER_TIMEOUT;
    }
}

/// The span of each node that has been asked.
#[derive(Default)]
pub(super) struct Spans(Vec<(Node, Span)>);

impl Spans {
    pub(super) fn of(&mut self, rpc: &Rpc, node: &Node) -> &mut Span {
        let place = self.0.iter().position(|(known, _)| known == node).unwrap_or_else(|| {
            self.0.push((node.clone(), Span::first(rpc)));
            self.0.len() - 1
        });
        &mut self.0[place].1
    }

    /// The most blocks of one query.
    pub(super) fn width(&self, rpc: &Rpc, node: &Node) -> u64 {
        self.get(rpc, node).blocks.min(node.log_range().unwrap_or(MAX_BLOCKS))
    }

    /// Whether the last reply held so many logs that parsing it took a while.
    pub(super) fn is_dense(&self, rpc: &Rpc, node: &Node) -> bool {
        !self.get(rpc, node).is_sparse
    }

    /// The queries of one step: they start at `first`, and reach some way into `wanted` unless
    /// that is too far.
    pub(super) fn ranges(
        &self,
        rpc: &Rpc,
        node: &Node,
        first: u64,
        wanted: RangeInclusive<u64>,
    ) -> Vec<RangeInclusive<u64>> {
        let span = self.get(rpc, node);
        let width = self.width(rpc, node);
        // While the span can still grow, one wider query is cheaper than several.
        let is_at_limit = width < span.blocks || width == MAX_BLOCKS;
        let count = if span.is_sparse && is_at_limit { MAX_RANGES } else { 1 };
        let furthest = (wanted.start() + count * width).min(first + 2 * MAX_RANGES * width) - 1;
        split(first..=furthest.min(*wanted.end()), width)
    }

    fn get(&self, rpc: &Rpc, node: &Node) -> Span {
        self.0.iter().find(|(known, _)| known == node).map_or(Span::first(rpc), |&(_, span)| span)
    }
}

/// `blocks` in runs of at most `width`.
pub fn split(blocks: RangeInclusive<u64>, width: u64) -> Vec<RangeInclusive<u64>> {
    let last = *blocks.end();
    let starts = blocks.step_by(usize::try_from(width).unwrap_or(usize::MAX).max(1));
    starts.map(|start| start..=start.saturating_add(width.max(1) - 1).min(last)).collect()
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn runs_hold_each_block_once_and_fit_the_width(first in 0..500u64, count in 1..500u64, width in 1..600u64) {
            let blocks = first..=first + count - 1;
            let runs = split(blocks.clone(), width);
            prop_assert!(runs.iter().all(|run| run.clone().count() as u64 <= width));
            prop_assert!(runs.into_iter().flatten().eq(blocks));
        }
    }
}
