//! What following a chain costs in calls, and whether the day's allowance covers it.

use std::time::Duration;

use mcp3_net::rpc::{Node, Rpc};

use super::Watch;
use crate::allowance::DAY;

/// The most queries of one step.
pub(super) const MAX_RANGES: u64 = 8;
/// A history that would take longer than this at the allowance is not begun.
pub(super) const LONGEST_BACKFILL_DAYS: u64 = 7;
/// The most blocks that a balancer's backend is taken to lag by.
const MAX_UNSETTLED: u64 = 128;
/// Where each block of a query costs money, the lag that is allowed for is this much time.
const LEAST_UNSETTLED: Duration = Duration::from_secs(12);
/// The head, the head again beside the logs, and the last block that was read.
const HEADERS_OF_A_LOOK: u64 = 3;

/// How many of the newest blocks are asked for a second time, together with the next ones.
pub fn unsettled_depth(rpc: &Rpc, node: &Node) -> u64 {
    let Some(block_time) = rpc.block_time() else { return MAX_UNSETTLED };
    let least = (LEAST_UNSETTLED.div_duration_f64(block_time).ceil() as u64).max(2);
    let free = node.log_range().map_or(MAX_UNSETTLED, |range| range / 8);
    let kept = node.known_log_depth().map_or(MAX_UNSETTLED, |depth| depth / 4);
    least.max(free).min(kept).min(MAX_UNSETTLED)
}

/// The calls that a day of following takes while nobody asks anything and the contracts are quiet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct IdleCost {
    /// Looks at the head.
    pub looks: u64,
    /// Calls of `eth_getLogs`.
    pub log_calls: u64,
    /// Calls for a header.
    pub header_calls: u64,
}

impl Watch {
    /// How many blocks the chain makes during one pause, if it makes them steadily.
    pub(super) fn blocks_between_looks(&self) -> Option<u64> {
        Some(self.poll_interval().div_duration_f64(self.rpc.block_time()?).ceil() as u64)
    }

    /// The cost of reading every new block from `node`.
    pub(super) fn idle_cost(&self, node: &Node) -> IdleCost {
        let interval = self.poll_interval();
        let looks = DAY.div_duration_f64(interval).ceil() as u64;
        let between_blocks = self.rpc.block_time().unwrap_or(interval);
        let reads = DAY.div_duration_f64(interval.max(between_blocks)).ceil() as u64;
        let ranges = match (self.blocks_between_looks(), node.log_range()) {
            (Some(new), Some(range)) => (new + unsettled_depth(&self.rpc, node)).div_ceil(range),
            _ => 1,
        };
        let finality = DAY.div_duration_f64(super::watch::FINALITY_EVERY.max(interval)) as u64;
        IdleCost {
            looks,
            log_calls: reads * ranges,
            header_calls: looks + reads * (HEADERS_OF_A_LOOK - 1) + finality,
        }
    }

    /// What new blocks take of the allowance each day.
    pub(super) fn calls_to_keep_up(&self, node: &Node) -> u64 {
        let cost = self.idle_cost(node);
        cost.log_calls.saturating_sub(cost.looks)
    }

    /// What new blocks leave of the allowance each day. `None` if it does not cover them.
    pub(super) fn spare_calls(&self, node: &Node) -> Option<u64> {
        self.options.log_calls_per_day.checked_sub(self.calls_to_keep_up(node))
    }

    /// The narrowest range with which `blocks` blocks can be read in time.
    pub(super) fn least_range(&self, node: &Node, blocks: u64) -> u64 {
        let calls = self.spare_calls(node).unwrap_or(0).saturating_mul(LONGEST_BACKFILL_DAYS);
        blocks.div_ceil(calls.max(1))
    }
}
