//! Moving a group's cursors forward: the node is read while the store writes.

use std::{sync::Arc, time::Duration};

use mcp3_net::rpc::{Coverage, Log, Node, RpcError};
use mcp3_store::{Checkpoint, Cursor, Move, StoreError};
use tokio::{task::JoinHandle, time::Instant};

use super::{
    Contract, Scanner,
    cost::unsettled_depth,
    group::{Group, under},
    scan::{Query, Scan, ScanError},
    scanner::Step,
    trail,
    watch::Tip,
};
use crate::IndexError;

/// How long a backfill goes on before the other contracts get their turn.
const TURN: Duration = Duration::from_secs(5);
const BYTES_PER_LOG: usize = 200;
/// Reading ahead of a write stops at this many bytes of logs. More saves no time, and takes memory.
const MOST_AHEAD: usize = 1 << 20;

/// One member's part of a scan, ready for the store.
struct Write {
    contract: Arc<dyn Contract>,
    from: Cursor,
    to: Cursor,
    logs: Vec<Log>,
}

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
        let mut scan = match self.read(node, tip, &group, first).await {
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
        let started = Instant::now();
        loop {
            let settled_below = oldest_unsettled.min(scan.end.number + 1);
            let (write, stored_blocks) = self.write(tip, &mut group, scan);
            let goes_on = started.elapsed() < TURN;
            let ahead = match goes_on {
                true => self.read_ahead(node, tip, group.clone(), &write).await,
                false => Ok(None),
            };
            write.await.unwrap_or(Err(StoreError::Timeout))?;
            self.failures = 0;
            for ((place, _), blocks) in group.cursors.iter().zip(stored_blocks) {
                self.members[*place].note_read(tip.head.hash, blocks);
                self.members[*place].settle_below(settled_below);
            }
            match ahead? {
                Some(next) => scan = next,
                None => return Ok(Step::More),
            }
        }
    }

    /// Starts to store `scan`, and moves `group` past it. Also gives each member's blocks with logs.
    fn write(
        &self,
        tip: &Tip,
        group: &mut Group,
        scan: Scan,
    ) -> (JoinHandle<Result<(), StoreError>>, Vec<Vec<u64>>) {
        let blocks = group.next..=scan.end.number;
        let checkpoints = checkpoints(&scan);
        let mut logs = scan.logs;
        let mut writes = Vec::new();
        let mut stored_blocks = Vec::new();
        for (place, cursor) in &mut group.cursors {
            let member = &self.members[*place];
            let own: Vec<Log> = logs.extract_if(.., |log| member.filter.matches(log)).collect();
            let mut own_blocks: Vec<u64> = own.iter().map(|log| log.block_number).collect();
            own_blocks.dedup();
            stored_blocks.push(own_blocks);

            let mut to = under(tip, cursor, scan.end.number + 1);
            trail::extend(&mut to.trail, checkpoints.iter().copied());
            let from = std::mem::replace(cursor, to.clone());
            writes.push(Write { contract: member.contract.clone(), from, to, logs: own });
        }
        group.next = scan.end.number + 1;
        group.anchor = Some(scan.end);

        // A task of its own, so that parsing the next reply does not keep the database waiting.
        let store = self.store.clone();
        let task = tokio::spawn(async move {
            for Write { contract, from, to, logs } in writes {
                let moved = Move::To { from: &from, to: &to };
                contract.replace(&store, moved, blocks.clone(), logs).await?;
            }
            Ok(())
        });
        (task, stored_blocks)
    }

    /// Reads on from where `group` is, once at least, until the write is done.
    async fn read_ahead(
        &mut self,
        node: &Node,
        tip: &Tip,
        mut group: Group,
        write: &JoinHandle<Result<(), StoreError>>,
    ) -> Result<Option<Scan>, RpcError> {
        let mut ahead: Option<Scan> = None;
        let mut bytes = 0;
        while group.next <= group.last
            && !(group.is_far && (self.is_wanted() || self.watch.log_calls.is_spent()))
        {
            let scan = match self.read(node, tip, &group, group.next).await {
                Ok(scan) => scan,
                // A failure that lasts comes again in the next read.
                Err(ScanError::Failed(error)) if ahead.is_none() => return Err(error),
                Err(_) => break,
            };
            bytes += scan.logs.iter().map(|log| BYTES_PER_LOG + log.data.len()).sum::<usize>();
            group.next = scan.end.number + 1;
            group.anchor = Some(scan.end);
            match &mut ahead {
                Some(all) => all.append(scan),
                None => ahead = Some(scan),
            }
            if bytes >= MOST_AHEAD || write.is_finished() {
                break;
            }
        }
        Ok(ahead)
    }

    /// One step's worth of the group's blocks, starting at `first`.
    async fn read(
        &mut self,
        node: &Node,
        tip: &Tip,
        group: &Group,
        first: u64,
    ) -> Result<Scan, ScanError> {
        let ranges = self.spans.ranges(&self.watch.rpc, node, first, group.next..=group.last);
        // The first query of each look is the cost of looking, which the poll interval sets.
        self.watch.log_calls.charge(ranges.len() - usize::from(!group.is_far));
        let trail = group.cursors.first().map_or(&[][..], |(_, cursor)| &cursor.trail);
        let query = Query { filter: &group.filter, ranges, anchor: group.anchor, trail };
        query.run(node, &tip.head, self.spans.of(&self.watch.rpc, node)).await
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
