//! Blocks whose logs are out of reach: the nodes have pruned them, or reading them would never end.
//!
//! The cursor passes such blocks and the store marks them, so that no answer takes them for empty.
//! They are read when a node and the allowance permit it.

use std::ops::RangeInclusive;

use mcp3_net::rpc::{Coverage, Fault, LEAST_HISTORY, LogFilter, Node, Request, RpcError};
use mcp3_store::{Cursor, Move};
use tokio::time::Instant;

use super::{
    Scanner, Watch,
    cost::{LONGEST_BACKFILL_DAYS, MAX_RANGES},
    group::Group,
    scan::{Query, ScanError},
    scanner::{PATIENCE, Step},
    watch::Tip,
};
use crate::IndexError;

/// A gap that was out of reach is tried again after this many pauses: by default, an hour.
const RECONSIDER_AFTER: u32 = 60;

/// Asks for the logs of no contract in the newest `width` blocks, so that the node shows its limit,
/// which [`Node::log_range`] then gives. Fails if it lists no logs at all.
pub async fn try_range(node: &Node, head: u64, width: u64) -> Result<(), RpcError> {
    let nothing = LogFilter::nothing();
    let mut width = width.min(head + 1);
    loop {
        width = width.min(node.log_range().unwrap_or(width));
        let range = head + 1 - width..=head;
        let [answer] = node.all([Request::logs(&nothing, range.clone())]).await?;
        match answer.logs() {
            Err(error) if error.fault.range_limit(width).is_some() => {
                node.learn_from(&error.fault, &range)
            }
            Err(error) if width == 1 => return Err(error),
            // Too old or too slow, which says nothing about a limit on the width.
            Err(_) => width = width.div_ceil(16),
            Ok(_) => return Ok(()),
        }
    }
}

impl Watch {
    /// Whether `blocks` blocks can be read from `node` in time. It asks the node if that is in doubt.
    pub(super) async fn can_afford(
        &self,
        node: &Node,
        head: u64,
        blocks: u64,
    ) -> Result<bool, RpcError> {
        let least = self.least_range(node, blocks);
        if least > 1 && node.log_range().is_none() {
            try_range(node, head, least.max(self.blocks_between_looks().unwrap_or(0))).await?;
        }
        Ok(node.log_range().is_none_or(|range| range >= self.least_range(node, blocks)))
    }
}

impl Scanner {
    /// Moves `group` past the blocks that cannot be read. Returns `false` if another node is to be
    /// asked instead.
    pub(super) async fn pass_what_is_out_of_reach(
        &mut self,
        node: &Node,
        tip: &Tip,
        group: &mut Group,
    ) -> Result<bool, IndexError> {
        let head = tip.head.number;
        if let Some(warning) = self.too_costly(node, head, group).await? {
            let range = |node: &Node| node.log_range().unwrap_or(u64::MAX);
            let has_wider = self.other_nodes(node).iter().any(|other| range(other) > range(node));
            if has_wider && self.leave(node) {
                return Ok(false);
            }
            self.warn_once(warning);
            let newest = (head + 1).saturating_sub(node.log_range().unwrap_or(1));
            self.skip(group, newest, head).await?;
            return Ok(true);
        }

        let first = group.next;
        match node.coverage(first, head).await? {
            Coverage::Pruned => {}
            Coverage::Unproven => {
                self.mark(group, first..=head.saturating_sub(LEAST_HISTORY)).await?;
                return Ok(true);
            }
            _ => return Ok(true),
        }
        for other in self.other_nodes(node) {
            if matches!(other.coverage(first, head).await, Ok(Coverage::Whole)) && self.leave(node)
            {
                return Ok(false);
            }
        }
        // A node that keeps less than one pause's worth would otherwise be searched at every look.
        if head - first <= LEAST_HISTORY && group.anchor.is_some() {
            let depth = node.log_depth(first, head).await?;
            self.warn_once(format!(
                "chain {}: {node:?} serves logs for only about {depth} blocks, so some are marked as missing; lower poll_interval_ms, or add a node with more history",
                self.watch.rpc.chain_id()
            ));
            self.skip(group, head.saturating_sub(depth).max(first + 1).min(head), head).await?;
            return Ok(true);
        }
        // A node that prunes as it goes has moved on by the time that its oldest block is found.
        let margin = if self.failures == 0 { 0 } else { 8 << self.failures.min(16) };
        let oldest = (node.oldest_logs(first, head).await? + margin).min(head);
        self.warn_once(format!(
            "chain {}: no node has logs from before block {oldest}, so older ones are marked as missing; an archive node in rpc_urls would add them",
            self.watch.rpc.chain_id()
        ));
        self.skip(group, oldest, head).await?;
        Ok(true)
    }

    /// What to tell the operator, if reading on from where `group` is would never end. A history that
    /// has been begun goes on.
    async fn too_costly(
        &self,
        node: &Node,
        head: u64,
        group: &Group,
    ) -> Result<Option<String>, RpcError> {
        let watch = &self.watch;
        let blocks = head + 1 - group.next;
        let is_affordable = group.anchor.is_some() || watch.can_afford(node, head, blocks).await?;
        let Some(range) = node.log_range() else { return Ok(None) };
        let keeping_up = watch.calls_to_keep_up(node);
        let (what, needed) = if watch.spare_calls(node).is_none() && blocks > range * MAX_RANGES {
            ("keeping up with new blocks".to_owned(), keeping_up)
        } else if !is_affordable {
            let calls = blocks.div_ceil(range);
            let what =
                format!("reading {blocks} blocks of history would take {calls} calls, which");
            (what, keeping_up + calls.div_ceil(LONGEST_BACKFILL_DAYS))
        } else {
            return Ok(None);
        };
        Ok(Some(format!(
            "chain {}: {node:?} lists {range} blocks of logs at a time, so {what} needs log_calls_per_day = {needed}, and it is {}. Those blocks are marked as missing; raise it, or use a node with wider ranges",
            watch.rpc.chain_id(),
            watch.options.log_calls_per_day,
        )))
    }

    fn other_nodes(&self, node: &Node) -> Vec<Node> {
        let nodes = self.watch.rpc.nodes();
        nodes
            .iter()
            .filter(|&it| it != node && it.is_answering())
            .map(Node::in_background)
            .collect()
    }

    /// Puts `node` behind the others. Returns whether one of them is now the best.
    fn leave(&self, node: &Node) -> bool {
        node.demote();
        self.watch.rpc.best() != *node
    }

    async fn skip(&mut self, group: &mut Group, next: u64, head: u64) -> Result<(), IndexError> {
        if next > group.next {
            self.mark(group, group.next..=next - 1).await?;
            group.next = next;
            if group.last < next {
                group.last = head;
            }
            for (place, _) in &group.cursors {
                self.members[*place].settle_below(next);
            }
        }
        Ok(())
    }

    async fn mark(&mut self, group: &Group, blocks: RangeInclusive<u64>) -> Result<(), IndexError> {
        for (place, _) in &group.cursors {
            let member = &mut self.members[*place];
            self.store.add_gap(member.stream, blocks.clone()).await?;
            member.gap_declined_at = Some(Instant::now());
        }
        Ok(())
    }

    pub(super) fn pause_backfill(&mut self) -> Step {
        self.warn_once(format!(
            "chain {}: the backfill has used the {} calls of log_calls_per_day, and goes on at that pace; raise it to finish sooner",
            self.watch.rpc.chain_id(),
            self.watch.options.log_calls_per_day,
        ));
        Step::Paused
    }

    /// Reads a part of some member's gap, if one has come within reach.
    pub(super) async fn fill_gap(
        &mut self,
        node: &Node,
        tip: &Tip,
        cursors: &[Option<Cursor>],
    ) -> Result<Step, IndexError> {
        let head = tip.head.number;
        for (place, cursor) in cursors.iter().enumerate() {
            let member = &self.members[place];
            let patience = self.watch.poll_interval() * RECONSIDER_AFTER;
            let is_due = member.gap_declined_at.is_none_or(|at| at.elapsed() > patience);
            let Some(cursor) = cursor.as_ref().filter(|it| is_due && !it.trail.is_empty()) else {
                continue;
            };
            let gap = self.store.gap(member.stream).await?;
            let Some(gap) = gap.filter(|gap| *gap.start() < cursor.next) else {
                self.members[place].gap_declined_at = Some(Instant::now());
                continue;
            };
            let Some(node) = self.node_for(node, head, &gap).await else {
                self.members[place].gap_declined_at = Some(Instant::now());
                continue;
            };
            if self.watch.log_calls.is_spent() {
                return Ok(self.pause_backfill());
            }
            self.reread(place, &node, tip, cursor, gap).await?;
            return Ok(Step::More);
        }
        Ok(Step::AtHead)
    }

    /// A node from which `gap` can be read, and `best` if it is one.
    async fn node_for(&self, best: &Node, head: u64, gap: &RangeInclusive<u64>) -> Option<Node> {
        let blocks = gap.end() - gap.start() + 1;
        for node in [best.clone()].into_iter().chain(self.other_nodes(best)) {
            if matches!(self.watch.can_afford(&node, head, blocks).await, Ok(true))
                && matches!(node.coverage(*gap.start(), head).await, Ok(Coverage::Whole))
            {
                return Some(node);
            }
        }
        None
    }

    /// Puts `node` behind another that may still have `block`, if it has pruned that itself.
    pub(super) fn leave_for_history(&self, node: &Node, block: u64, head: u64) -> bool {
        let lacks = |node: &Node| node.known_coverage(block, head) == Some(Coverage::Pruned);
        lacks(node) && self.other_nodes(node).iter().any(|it| !lacks(it)) && self.leave(node)
    }

    /// Reads `blocks` of every member again, as far as they are behind its cursor.
    pub(crate) async fn rescan(&mut self, blocks: RangeInclusive<u64>) -> Result<(), IndexError> {
        for place in 0..self.members.len() {
            let mut first = *blocks.start();
            self.failures = 0;
            loop {
                let cursor = self.store.cursor(self.members[place].stream).await?;
                if cursor.trail.last().is_none_or(|last| first > last.number.min(*blocks.end())) {
                    break;
                }
                let node = self.watch.best_node(self.failures).await;
                match self.rescan_part(place, &node, &cursor, first..=*blocks.end()).await {
                    Ok(next) => first = next,
                    Err(error) => self.recover(&node, error, PATIENCE).await?,
                }
            }
        }
        Ok(())
    }

    async fn rescan_part(
        &mut self,
        place: usize,
        node: &Node,
        cursor: &Cursor,
        blocks: RangeInclusive<u64>,
    ) -> Result<u64, IndexError> {
        let tip = self.watch.tip(node, false, None).await?;
        let first = *blocks.start();
        // Its "no logs" would wipe out what is stored.
        if node.coverage(first, tip.head.number).await? == Coverage::Pruned {
            let words = format!("it has pruned the logs of block {first}");
            return Err(node.error(Fault::Missing(words)).into());
        }
        let next = self.reread(place, node, &tip, cursor, blocks).await?;
        self.failures = 0;
        Ok(next)
    }

    /// Replaces the logs of the first of `blocks`, as many as one step takes. Returns the next block.
    async fn reread(
        &mut self,
        place: usize,
        node: &Node,
        tip: &Tip,
        cursor: &Cursor,
        blocks: RangeInclusive<u64>,
    ) -> Result<u64, IndexError> {
        let rpc = &self.watch.rpc;
        let member = &self.members[place];
        let first = *blocks.start();
        let ranges =
            self.spans.ranges(rpc, node, first, first..=(cursor.next - 1).min(*blocks.end()));
        self.watch.log_calls.charge(ranges.len());
        let anchor = cursor.trail.last().copied();
        let query = Query { filter: member.filter.clone(), ranges, anchor };
        let replies = query.ask(node, &tip.head).await?;
        let scan = match replies.into_scan(node, &cursor.trail, self.spans.of(rpc, node)).await {
            Ok(scan) => scan,
            Err(ScanError::TooMuch) => return Ok(first),
            Err(ScanError::Forked) => {
                return Err(super::scan::unsettled(node, cursor.next - 1).into());
            }
            Err(ScanError::Failed(error)) => return Err(error.into()),
        };
        let read = first..=scan.end.number;
        member.contract.replace(&self.store, Move::Behind(cursor), read.clone(), scan.logs).await?;
        if node.known_coverage(first, tip.head.number) == Some(Coverage::Whole) {
            self.store.narrow_gap(member.stream, read).await?;
        }
        Ok(scan.end.number + 1)
    }
}
