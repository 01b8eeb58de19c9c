//! Moving a group's cursors forward: the node is read while the store writes.

use std::time::Duration;

use itertools::Itertools;
use mcp3_net::rpc::{Coverage, Log, Node};
use mcp3_store::Checkpoint;
use tokio::{task::JoinSet, time::Instant};

use super::{
    Scanner,
    cost::unsettled_depth,
    group::{Group, under},
    member::Member,
    scan::{Query, Replies, Scan, ScanError},
    scanner::Step,
    trail,
    watch::Tip,
    writer::{Batch, Part, Writer},
};
use crate::IndexError;

/// How long a backfill goes on before the other contracts get their turn.
const TURN: Duration = Duration::from_secs(5);

impl Scanner {
    /// Reads and stores the group's next blocks, until it has reached its last or its turn is over.
    pub(super) async fn follow(
        &mut self,
        node: &Node,
        tip: &Tip,
        mut group: Group,
    ) -> Result<Step, IndexError> {
        if group.next > tip.head.number {
            return self.reconcile(node, tip, &group).await;
        }
        if !self.pass_what_is_out_of_reach(node, tip, &mut group).await? {
            return Ok(Step::More);
        }
        let depth = unsettled_depth(&self.watch.rpc, node);
        let starts = group.cursors.iter().map(|(place, cursor)| match cursor.next == group.next {
            true => self.members[*place].first_to_read(cursor, depth, tip.head.hash),
            false => group.next,
        });
        let starts: Vec<u64> = starts.collect();
        if starts.iter().any(|&start| self.leave_for_history(node, start, tip.head.number)) {
            return Ok(Step::More);
        }
        let is_kept =
            |&block: &u64| node.known_coverage(block, tip.head.number) != Some(Coverage::Pruned);
        let first = starts.into_iter().filter(is_kept).fold(group.next, u64::min);
        let query = self.query(node, &group, first, group.next, group.anchor);
        let replies = query.ask(node, &tip.head).await?;
        let mut scan = match self.parse(node, &group, replies).await {
            Ok(scan) => scan,
            Err(ScanError::TooMuch) => return Ok(Step::More),
            Err(ScanError::Forked) => return self.reconcile(node, tip, &group).await,
            Err(ScanError::Failed(error))
                if error.fault.is_about_addresses() && group.cursors.len() > 1 =>
            {
                self.most_members = group.cursors.len() / 2;
                return Ok(Step::More);
            }
            Err(ScanError::Failed(error)) => return Err(error.into()),
        };

        let new = scan.logs.partition_point(|log| log.block_number < group.next);
        let repeated: Vec<Log> = scan.logs.drain(..new).collect();
        for (place, cursor) in &group.cursors {
            self.members[*place].add_late(&self.store, cursor, &repeated).await?;
        }
        let oldest_unsettled = (tip.head.number + 1).saturating_sub(depth);
        if scan.end.number < group.next {
            for (place, _) in &group.cursors {
                self.members[*place].note_reread(scan.end.number + 1);
                self.members[*place].settle_below(oldest_unsettled.min(scan.end.number + 1));
            }
            return Ok(Step::More);
        }
        self.store_and_read_on(node, tip, group, scan, oldest_unsettled).await
    }

    /// Stores `scan`, and those that follow it in this turn. Each is read while earlier ones are written.
    async fn store_and_read_on(
        &mut self,
        node: &Node,
        tip: &Tip,
        mut group: Group,
        mut scan: Scan,
        oldest_unsettled: u64,
    ) -> Result<Step, IndexError> {
        let turn_ends = Instant::now() + TURN;
        let writer = Writer::start(self.store.clone());
        let mut unsettled_blocks = vec![Vec::new(); group.cursors.len()];
        // At most one query, which is given up when this is dropped.
        let mut asked_ahead = JoinSet::new();
        let read = loop {
            let end = scan.end;
            let batch = self.batch(tip, &mut group, scan);
            for (blocks, part) in unsettled_blocks.iter_mut().zip(&batch.parts) {
                let with_logs = part.logs.iter().map(|log| log.block_number).dedup();
                blocks.extend(with_logs.filter(|&block| block >= oldest_unsettled));
            }
            if !writer.push(batch).await {
                break Ok(Step::More);
            }
            let replies = if let Some(Ok(replies)) = asked_ahead.join_next().await {
                replies
            } else if let Some(query) = self.query_after(end, node, &group, turn_ends) {
                query.ask(node, &tip.head).await
            } else {
                break Ok(Step::More);
            };
            let replies = match replies {
                Ok(replies) => replies,
                Err(error) => break Err(error.into()),
            };
            // The node works on the next range while this one is parsed.
            if let Some(end) = replies.sure_end()
                && self.spans.is_dense(&self.watch.rpc, node)
                && let Some(query) = self.query_after(end, node, &group, turn_ends)
            {
                let node = node.clone();
                let head = tip.head.clone();
                asked_ahead.spawn(async move { query.ask(&node, &head).await });
            }
            scan = match self.parse(node, &group, replies).await {
                Ok(scan) => scan,
                Err(ScanError::Failed(error)) => break Err(error.into()),
                // The next step asks for less, or finds the fork.
                Err(ScanError::TooMuch | ScanError::Forked) => break Ok(Step::More),
            };
        };
        writer.finish().await?;
        self.failures = 0;
        for ((place, _), blocks) in group.cursors.iter().zip(unsettled_blocks) {
            self.members[*place].note_read(tip.head.hash, blocks);
            self.members[*place].settle_below(oldest_unsettled.min(group.next));
        }
        read
    }

    /// The query for the blocks after `end`, if there are any and the group's turn goes on. A backfill
    /// gives way to a look, and stops with its allowance.
    fn query_after(
        &self,
        end: Checkpoint,
        node: &Node,
        group: &Group,
        turn_ends: Instant,
    ) -> Option<Query> {
        let must_yield = group.is_far && (self.is_wanted() || self.watch.log_calls.is_spent());
        let goes_on = end.number < group.last && !must_yield && Instant::now() < turn_ends;
        goes_on.then(|| self.query(node, group, end.number + 1, end.number + 1, Some(end)))
    }

    /// Gives each member its part of `scan`, and moves `group` past it.
    fn batch(&self, tip: &Tip, group: &mut Group, scan: Scan) -> Batch {
        let blocks = group.next..=scan.end.number;
        let checkpoints = checkpoints(&scan);
        let mut logs = scan.logs;
        let mut parts = Vec::new();
        for (place, cursor) in &mut group.cursors {
            let Member { contract, filter, .. } = &self.members[*place];
            let own = match logs.iter().all(|log| filter.matches(log)) {
                true => std::mem::take(&mut logs),
                false => logs.extract_if(.., |log| filter.matches(log)).collect(),
            };
            let mut to = under(tip, cursor, scan.end.number + 1);
            trail::extend(&mut to.trail, checkpoints.iter().copied());
            let from = std::mem::replace(cursor, to.clone());
            parts.push(Part { contract: contract.clone(), from, to, logs: own });
        }
        group.next = scan.end.number + 1;
        group.anchor = Some(scan.end);
        Batch { blocks, parts }
    }

    /// One step's worth of the group's blocks from `next` on, and those from `first` again. It is charged
    /// to the allowance.
    fn query(
        &self,
        node: &Node,
        group: &Group,
        first: u64,
        next: u64,
        anchor: Option<Checkpoint>,
    ) -> Query {
        let ranges = self.spans.ranges(&self.watch.rpc, node, first, next..=group.last);
        // The first query of each look is the cost of looking, which the poll interval sets.
        self.watch.log_calls.charge(ranges.len() - usize::from(!group.is_far));
        Query { filter: group.filter.clone(), ranges, anchor }
    }

    async fn parse(
        &mut self,
        node: &Node,
        group: &Group,
        replies: Replies,
    ) -> Result<Scan, ScanError> {
        let trail = group.cursors.first().map_or(&[][..], |(_, cursor)| &cursor.trail);
        replies.into_scan(node, trail, self.spans.of(&self.watch.rpc, node)).await
    }
}

/// The blocks with logs, whose hashes came free, and the last block. With these a fork that is
/// shorter than the old one shows at once, if it has dropped anything that is stored.
fn checkpoints(scan: &Scan) -> Vec<Checkpoint> {
    let with_logs = scan.logs.iter().filter(|log| log.block_number < scan.end.number);
    let mut points: Vec<_> = with_logs
        .map(|log| Checkpoint { number: log.block_number, hash: log.block_hash })
        .collect();
    points.dedup_by_key(|point| point.number);
    points.push(scan.end);
    points
}
