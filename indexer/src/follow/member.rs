//! One contract of a scan, and what is remembered of its newest blocks.
//!
//! A node behind a balancer can answer "no logs" for blocks that it has not seen yet. So the newest
//! blocks are unsettled: they are asked for again with the next ones, and what turns up late is added.

use std::{collections::BTreeSet, sync::Arc};

use alloy_primitives::B256;
use itertools::Itertools;
use mcp3_net::rpc::{Log, LogFilter};
use mcp3_store::{Cursor, Move, Store, StoreError, Stream};
use tokio::time::Instant;

use super::{Contract, Follower};

pub(super) struct Member {
    pub(super) contract: Arc<dyn Contract>,
    pub(super) stream: Stream,
    pub(super) filter: LogFilter,
    pub(super) from_block: Option<u64>,
    /// Whether its first block has been chosen.
    pub(super) is_begun: bool,
    /// When its gap was last found to be out of reach.
    pub(super) gap_declined_at: Option<Instant>,
    /// Blocks below this one are settled. `None` until this process has read some.
    settled_below: Option<u64>,
    /// The head under which the unsettled blocks were last read.
    read_under: Option<B256>,
    /// How far they have been read again since then, where that takes more than one step.
    reread_below: u64,
    /// The unsettled blocks whose logs are stored.
    stored_blocks: BTreeSet<u64>,
}

impl From<Follower> for Member {
    fn from(Follower { contract, from_block, .. }: Follower) -> Self {
        Self {
            stream: contract.stream(),
            filter: contract.filter(),
            contract,
            from_block,
            is_begun: false,
            gap_declined_at: None,
            settled_below: None,
            read_under: None,
            reread_below: 0,
            stored_blocks: BTreeSet::new(),
        }
    }
}

impl Member {
    /// The first block behind `cursor` that is not settled, or `cursor.next` if all are.
    pub(super) fn first_unsettled(&self, cursor: &Cursor, depth: u64) -> u64 {
        let oldest = cursor.next.saturating_sub(depth).max(cursor.start);
        self.settled_below.unwrap_or(0).max(oldest).min(cursor.next)
    }

    /// Where a read under `head` starts. Under one head, no block is asked for twice.
    pub(super) fn first_to_read(&self, cursor: &Cursor, depth: u64, head: B256) -> u64 {
        match self.read_under == Some(head) {
            true => cursor.next,
            false => self.first_unsettled(cursor, depth).max(self.reread_below.min(cursor.next)),
        }
    }

    pub(super) fn has_logs_in(&self, block: u64) -> bool {
        self.stored_blocks.contains(&block)
    }

    /// Notes a read under `head` that has stored logs in `blocks`.
    pub(super) fn note_read(&mut self, head: B256, blocks: impl IntoIterator<Item = u64>) {
        self.read_under = Some(head);
        self.reread_below = 0;
        self.stored_blocks.extend(blocks);
    }

    /// Notes that the unsettled blocks below `next` have been read again.
    pub(super) fn note_reread(&mut self, next: u64) {
        self.reread_below = next;
    }

    pub(super) fn settle_below(&mut self, block: u64) {
        let block = block.max(self.settled_below.unwrap_or(0));
        self.settled_below = Some(block);
        self.stored_blocks = self.stored_blocks.split_off(&block);
    }

    /// Forgets the blocks from `next` on, which a reorg may have replaced.
    pub(super) fn rewind(&mut self, next: u64) {
        self.settled_below = self.settled_below.map(|block| block.min(next));
        self.read_under = None;
        self.reread_below = 0;
        self.stored_blocks.split_off(&next);
    }

    /// Stores those of `logs`, all from behind `cursor`, that an earlier answer left out.
    pub(super) async fn add_late(
        &mut self,
        store: &Store,
        cursor: &Cursor,
        logs: &[Log],
    ) -> Result<(), StoreError> {
        let first = self.settled_below.unwrap_or(0).max(cursor.start);
        let late = logs.iter().filter(|log| {
            self.filter.matches(log)
                && log.block_number >= first
                && !self.has_logs_in(log.block_number)
        });
        for (block, logs) in late.cloned().into_group_map_by(|log| log.block_number) {
            self.contract.replace(store, Move::Behind(cursor), block..=block, logs).await?;
            self.stored_blocks.insert(block);
        }
        Ok(())
    }
}
