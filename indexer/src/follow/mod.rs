//! Keeps the store equal to one contract's logs, whatever the chain and the nodes do.
//!
//! Each step is one transaction that moves the cursor together with the rows it has passed, so the
//! process can be killed at any moment.

mod accounts;
mod advance;
mod registry;
mod scan;
mod span;
mod start;
mod trail;
mod watch;

use std::{ops::RangeInclusive, sync::Arc, time::Duration};

pub use accounts::{AccountLogs, EventKind};
use async_trait::async_trait;
use mcp3_net::{
    HttpError, backoff,
    rpc::{Fault, Log, LogFilter, Node, RpcError},
};
use mcp3_store::{Checkpoint, Cursor, Move, Store, StoreError, Stream};
pub use registry::{RegistryLogs, look_up};
use scan::{AUDIT_DEPTH, Scan};
use span::Span;
use tokio::time::Instant;
pub use watch::{Options, Watch};

use crate::{IndexError, unix_now};

/// An idle cursor is still written this often, in seconds, to show that it is being followed.
const HEARTBEAT: u64 = 5;

/// How many failures in a row end a run that is meant to end.
const PATIENCE: u32 = 10;

/// A contract whose logs are kept in the store.
#[async_trait]
pub trait Contract: Send + Sync {
    /// Whose cursor it uses.
    fn stream(&self) -> Stream;

    /// Which of its logs are wanted.
    fn filter(&self) -> LogFilter;

    /// Makes `logs` the only ones in `blocks`, together with the cursor's move.
    async fn replace(
        &self,
        store: &Store,
        cursor: Move<'_>,
        blocks: RangeInclusive<u64>,
        logs: Vec<Log>,
    ) -> Result<(), StoreError>;
}

/// Follows one contract.
pub struct Follower {
    store: Store,
    watch: Arc<Watch>,
    contract: Arc<dyn Contract>,
    from_block: Option<u64>,
    spans: Vec<(Node, Span)>,
    bytes_read: usize,
}

/// What a step left to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Step {
    More,
    AtHead,
}

impl Follower {
    /// A follower that starts at `from_block`, or else at the contract's deployment.
    pub fn new(
        store: Store,
        watch: Arc<Watch>,
        contract: impl Contract + 'static,
        from_block: Option<u64>,
    ) -> Self {
        Self {
            store,
            watch,
            contract: Arc::new(contract),
            from_block,
            spans: Vec::new(),
            bytes_read: 0,
        }
    }

    /// The stream that it follows.
    pub fn stream(&self) -> Stream {
        self.contract.stream()
    }

    /// Follows for ever, and calls `stepped` after each step.
    pub(crate) async fn run(&mut self, stepped: impl Fn()) {
        let watch = self.watch.clone();
        let follow = async {
            let (mut announcements, interval) = (watch.announcements(), watch.poll_interval());
            let mut next_look = Instant::now();
            loop {
                let step = self.step_patiently(u32::MAX).await;
                stepped();
                if !matches!(step, Ok(Step::More))
                    && tokio::time::timeout(interval, announcements.changed()).await.is_ok()
                {
                    // Where blocks come faster than polls, they add only so many requests.
                    tokio::time::sleep_until(next_look).await;
                    next_look = Instant::now() + interval / 4;
                }
            }
        };
        futures::join!(watch.listen(), follow);
    }

    /// Reads up to the head, and gives up after several failures in a row.
    pub async fn catch_up(&mut self) -> Result<(), IndexError> {
        while self.step_patiently(PATIENCE).await? == Step::More {}
        Ok(())
    }

    /// Takes a step, retrying with growing pauses until `patience` attempts in a row have failed.
    async fn step_patiently(&mut self, patience: u32) -> Result<Step, IndexError> {
        let mut failures = 0;
        loop {
            let node = self.watch.best_node(failures).await;
            match self.step(&node).await {
                Ok(step) => return Ok(step),
                Err(error) => self.recover(&node, error, &mut failures, patience).await?,
            }
        }
    }

    /// Reads `blocks` again, as far as they are behind the cursor, and replaces what is stored.
    pub async fn rescan(&mut self, blocks: RangeInclusive<u64>) -> Result<(), IndexError> {
        let (mut from, mut failures) = (*blocks.start(), 0);
        loop {
            let cursor = self.store.cursor(self.stream()).await?;
            let Some(tip) = cursor.trail.last().copied() else { return Ok(()) };
            let end = tip.number.min(*blocks.end());
            if from > end {
                return Ok(());
            }
            let node = self.watch.best_node(failures).await;
            let replaced = async {
                let Some((to, scan)) = self.read(&node, from..=end, cursor.head, Some(tip)).await?
                else {
                    return Ok(from);
                };
                self.contract
                    .replace(&self.store, Move::Behind(&cursor), from..=to, scan.logs)
                    .await?;
                Ok(to + 1)
            };
            match replaced.await {
                Ok(next) => (from, failures) = (next, 0),
                Err(error) => self.recover(&node, error, &mut failures, PATIENCE).await?,
            }
        }
    }

    async fn recover(
        &self,
        node: &Node,
        error: IndexError,
        failures: &mut u32,
        patience: u32,
    ) -> Result<(), IndexError> {
        *failures += 1;
        if *failures >= patience {
            return Err(error);
        }
        if matches!(error, IndexError::Rpc(_)) {
            node.demote();
            self.watch.forget().await;
        }
        // A first failure is routine: a reorg in mid-step, or a lagging node behind a balancer.
        match failures {
            1 => tracing::debug!("{}: {error}", self.stream()),
            _ => tracing::warn!("{}: {error}; retrying", self.stream()),
        }
        let first = self.watch.poll_interval().min(Duration::from_millis(250));
        tokio::time::sleep(backoff(first, first * 40, *failures)).await;
        Ok(())
    }

    async fn step(&mut self, node: &Node) -> Result<Step, IndexError> {
        let stored = self.store.cursor(self.stream()).await?;
        let anchor = stored.trail.last().copied();
        let tip = self.watch.tip(node).await?;
        let (head, final_below) = (tip.head.number, tip.final_below);
        if !trail::ends_on(node, &tip.head, anchor).await? {
            self.watch.forget().await;
            return self.reconcile(node, &stored, head).await;
        }
        if anchor.is_some() && self.from_block.is_some_and(|start| start < stored.start) {
            tracing::info!("{}: from_block is earlier than before; reading again", self.stream());
            return self.roll_back(&stored, 0, head).await;
        }

        let mut cursor = stored.clone();
        if anchor.is_none() {
            self.store.add_stream(self.stream()).await?;
            cursor.start = match self.from_block {
                Some(block) => block,
                // Until it is final, a reorg can move the deployment to an earlier block.
                None => start::first_block(node, self.stream(), &self.contract.filter(), head)
                    .await?
                    .min(final_below.max(head.saturating_sub(AUDIT_DEPTH))),
            };
            cursor.next = cursor.start;
        }
        (cursor.head, cursor.polled_at) =
            (head.max(cursor.next.saturating_sub(1).min(stored.head)), unix_now());

        if cursor.next > head {
            cursor.final_below = final_below.min(cursor.next).max(stored.final_below);
            if cursor.final_below != stored.final_below
                || cursor.polled_at >= stored.polled_at + HEARTBEAT
            {
                self.store.move_cursor(self.stream(), &stored, &cursor).await?;
            }
            return Ok(Step::AtHead);
        }
        let read = match self.read(node, cursor.next..=head, head, anchor).await {
            Ok(read) => read,
            Err(error) => {
                // The head is news even when the logs are not to be had: it shows the lag.
                self.store.move_cursor(self.stream(), &stored, &cursor).await?;
                return Err(error.into());
            }
        };
        self.advance(node, stored, cursor, tip, read).await
    }

    /// The node does not have our last block. That is a reorg only if it contradicts a block that
    /// we have, and no other node is ahead of it.
    async fn reconcile(
        &mut self,
        node: &Node,
        stored: &Cursor,
        head: u64,
    ) -> Result<Step, IndexError> {
        let Some(orphan) = trail::first_orphan(node, &stored.trail, head).await? else {
            let behind =
                format!("its head is block {head}, and the index is at block {}", stored.next - 1);
            return Err(node.error(Fault::Missing(behind)).into());
        };
        if self.watch.rpc.demote_laggards(0).await.is_some_and(|highest| highest > head)
            && self.watch.rpc.best() != *node
        {
            return Ok(Step::More);
        }
        tracing::warn!(
            "{}: a reorg has replaced block {}; rolling back",
            self.stream(),
            stored.trail[orphan].number
        );
        self.roll_back(stored, orphan, head).await
    }

    /// Keeps the first `kept` checkpoints. Rows between the last of them and the first orphan may
    /// well be good, so they stay until the cursor passes over them again.
    async fn roll_back(
        &mut self,
        stored: &Cursor,
        kept: usize,
        head: u64,
    ) -> Result<Step, IndexError> {
        let mut cursor = stored.clone();
        cursor.trail.truncate(kept);
        cursor.next = cursor.trail.last().map_or(0, |last| last.number + 1);
        cursor.final_below = cursor.final_below.min(cursor.next);
        (cursor.head, cursor.epoch) = (head, stored.epoch + 1);
        let orphaned = if kept == 0 { 0 } else { stored.trail[kept].number };
        let moved = Move::To { from: stored, to: &cursor };
        self.contract.replace(&self.store, moved, orphaned..=u64::MAX, Vec::new()).await?;
        Ok(Step::More)
    }

    /// Scans as much of `wanted` as the node allows, and returns the last block that it reached.
    /// `None` means that the node wanted less, and that the next attempt will ask for less.
    async fn read(
        &mut self,
        node: &Node,
        wanted: RangeInclusive<u64>,
        head: u64,
        anchor: Option<Checkpoint>,
    ) -> Result<Option<(u64, Scan)>, RpcError> {
        let known = self.spans.iter().position(|(known, _)| known == node).unwrap_or_else(|| {
            self.spans.push((node.clone(), Span::default()));
            self.spans.len() - 1
        });
        let span = &mut self.spans[known].1;
        let (from, recent) = (*wanted.start(), (head + 1).saturating_sub(AUDIT_DEPTH));
        let end = if from < recent { recent - 1 } else { head };
        let to = end.min(*wanted.end()).min(from + span.blocks() - 1);
        let asked = to - from + 1;

        match scan::scan(
            &self.watch,
            node,
            &self.contract.filter(),
            from..=to,
            anchor,
            (from < recent).then(|| trail::milestones(from..to, head)),
        )
        .await
        {
            Ok(scan) => {
                span.succeeded(asked, scan.logs.len());
                Ok(Some((to, scan)))
            }
            Err(error) => match error.fault {
                Fault::TooMuch { blocks, .. } if asked > 1 => {
                    span.refused(asked, blocks);
                    Ok(None)
                }
                Fault::Refused(_) | Fault::Unreachable(HttpError::TooLarge(_)) if asked > 1 => {
                    span.refused(asked, None);
                    Ok(None)
                }
                Fault::Unreachable(HttpError::Timeout(_)) | Fault::Malformed(_) => {
                    span.refused(asked, None);
                    Err(error)
                }
                _ => Err(error),
            },
        }
    }
}
