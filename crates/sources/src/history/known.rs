//! What is known of one account in one contract, and how new logs are added to it.

use std::{collections::HashSet, ops::RangeInclusive, time::Duration};

use alloy_primitives::Address;
use mcp3_indexer::follow::Contract;
use mcp3_store::{Checkpoint, Event, Store, StoreError};
use moka::future::Cache;

use super::{Asker, Wanted, reach::Need};
use crate::Chain;

const MAX_BYTES: u64 = 16 << 20;
const KEPT_WHILE_IDLE: Duration = Duration::from_secs(86_400);

#[derive(Debug, Clone, Default)]
pub(crate) struct Known {
    /// Newest first.
    pub(crate) events: Vec<Event>,
    /// The last block that they cover.
    pub(super) anchor: Option<Checkpoint>,
    /// The contract's first block.
    first_block: u64,
    /// Blocks before the anchor that were not read.
    unread: Option<RangeInclusive<u64>>,
    /// Whether older events were dropped for being too many.
    is_full: bool,
    /// Whether an index is meant to have them, so that a lack of recent ones will pass.
    is_indexed: bool,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    chain_id: u64,
    contract: Address,
    kind: &'static str,
    place: usize,
    account: Address,
    actors: Option<Vec<Address>>,
}

impl Key {
    fn of(asker: Asker<'_>, wanted: &Wanted<'_>) -> Self {
        let stream = wanted.logs.stream();
        Self {
            chain_id: stream.chain_id(),
            contract: stream.address(),
            kind: stream.kind(),
            place: wanted.place,
            account: asker.account,
            actors: wanted.actors.map(Into::into),
        }
    }
}

/// The histories that nodes have given lately, so that only newer blocks are asked for again.
pub(crate) struct Memory {
    listed: Cache<Key, Known>,
    /// Those that callers have chosen, apart, so that they cannot push the operator's out.
    unlisted: Cache<Key, Known>,
}

impl Default for Memory {
    fn default() -> Self {
        let weight = |_: &Key, known: &Known| {
            let bytes = known.events.iter().map(|event| 300 + event.data.len());
            u32::try_from(400 + bytes.sum::<usize>()).unwrap_or(u32::MAX)
        };
        let cache = || {
            let cache = Cache::builder().max_capacity(MAX_BYTES).weigher(weight);
            cache.time_to_idle(KEPT_WHILE_IDLE).build()
        };
        Self { listed: cache(), unlisted: cache() }
    }
}

impl Memory {
    fn of(&self, chain: &Chain, wanted: &Wanted<'_>) -> &Cache<Key, Known> {
        let is_listed = chain.lists(wanted.contract.address)
            && wanted.actors.is_none_or(|actors| actors == chain.attesters);
        if is_listed { &self.listed } else { &self.unlisted }
    }
}

impl Known {
    /// The better of what the index and the memory have up to block `last`.
    pub(super) async fn recall(
        asker: Asker<'_>,
        wanted: &Wanted<'_>,
        last: u64,
    ) -> Result<Self, StoreError> {
        let index = asker.sources.filter(|_| asker.chain.is_indexed(wanted.contract.address));
        let first_block = wanted.contract.from_block.unwrap_or(0);
        let mut indexed = Self { first_block, is_indexed: index.is_some(), ..Self::default() };
        if let Some(sources) = index {
            indexed.load(&sources.store, asker.account, wanted, last).await?;
        } else if asker.chain.rpc.expected_head().is_some_and(|head| head < first_block) {
            // A chain that only borrows a preset's address has a history of its own.
            indexed.first_block = 0;
        }
        let Some(sources) = asker.sources else { return Ok(indexed) };
        let memory = sources.histories.of(asker.chain, wanted);
        let remembered = memory.get(&Key::of(asker, wanted)).await;
        let worth = |known: &Self| (known.anchor.map(|it| it.number), known.unread.is_none());
        Ok(remembered
            .filter(|it| it.anchor.is_some_and(|anchor| anchor.number <= last))
            .filter(|it| worth(it) > worth(&indexed))
            .filter(|it| it.unread.is_none() || indexed.anchor.is_none())
            .unwrap_or(indexed))
    }

    async fn load(
        &mut self,
        store: &Store,
        account: Address,
        wanted: &Wanted<'_>,
        last: u64,
    ) -> Result<(), StoreError> {
        let stream = wanted.logs.stream();
        let cursor = store.cursor(stream).await?;
        if wanted.contract.from_block.is_none() {
            self.first_block = cursor.start;
        }
        let Some(&anchor) = cursor.trail.iter().rfind(|point| point.number <= last) else {
            return Ok(());
        };
        // A gap is narrowed after its rows are written, so it is read before them.
        let gap = store.gap(stream).await?;
        let limit = wanted.limit as u32 + 1;
        let events = store.events(stream, account, wanted.actors, anchor.number, limit).await?;
        if store.cursor(stream).await?.epoch != cursor.epoch {
            return Ok(());
        }
        self.anchor = Some(anchor);
        self.events = events;
        self.unread = gap;
        if self.first_block < cursor.start {
            self.leave_unread(self.first_block..=cursor.start - 1);
        }
        Ok(())
    }

    pub(super) async fn remember(&self, asker: Asker<'_>, wanted: &Wanted<'_>) {
        if let Some(sources) = asker.sources {
            let memory = sources.histories.of(asker.chain, wanted);
            memory.insert(Key::of(asker, wanted), self.clone()).await;
        }
    }

    /// Drops what was read on a fork that the chain has left.
    pub(super) fn forget(&mut self) {
        *self =
            Self { first_block: self.first_block, is_indexed: self.is_indexed, ..Self::default() };
    }

    /// The blocks that a node is to be asked for. The last `depth` that were read may have come from a
    /// backend that lacked them.
    pub(super) fn need(&self, depth: u64) -> Need {
        let next = self.next_block();
        let again = if self.anchor.is_some() { next.saturating_sub(depth) } else { next };
        let older = self.unread.as_ref().filter(|_| !self.is_full).map(|blocks| *blocks.start());
        Need { next, again: again.max(self.first_block), older }
    }

    fn next_block(&self) -> u64 {
        self.anchor.map_or(self.first_block, |anchor| anchor.number + 1)
    }

    /// Adds `listed`, which holds every event from block `whole_from` to `pinned`, if a node answered.
    /// Returns whether the result stands for that block, with any older lack marked.
    pub(super) fn extend(
        &mut self,
        pinned: Checkpoint,
        listed: Vec<Event>,
        whole_from: Option<u64>,
        limit: usize,
    ) -> bool {
        let known: HashSet<u64> = self.events.iter().map(|it| it.position.block_number).collect();
        self.events
            .extend(listed.into_iter().filter(|it| !known.contains(&it.position.block_number)));
        self.events.sort_by_key(|event| std::cmp::Reverse(event.position));
        self.is_full |= self.events.len() > limit;
        self.events.truncate(limit);

        let next = self.next_block();
        match whole_from {
            _ if next > pinned.number => {}
            Some(whole_from) if whole_from <= next => {}
            Some(whole_from) if !self.is_indexed => self.leave_unread(next..=whole_from - 1),
            _ => return false,
        }
        self.unread.take_if(|blocks| whole_from.is_some_and(|from| from <= *blocks.start()));
        self.anchor = Some(pinned);
        true
    }

    /// The block from which on no event is missing, unless that is the contract's first.
    pub(super) fn whole_from(&self) -> Option<u64> {
        let oldest_kept = self.events.last().filter(|_| self.is_full);
        let after_dropped = oldest_kept.map(|event| event.position.block_number + 1);
        self.unread.as_ref().map(|blocks| blocks.end() + 1).max(after_dropped)
    }

    fn leave_unread(&mut self, blocks: RangeInclusive<u64>) {
        self.unread = Some(match &self.unread {
            Some(old) => *old.start().min(blocks.start())..=*old.end().max(blocks.end()),
            None => blocks,
        });
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::B256;

    use super::*;

    fn block(number: u64) -> Checkpoint {
        Checkpoint { number, hash: B256::with_last_byte(number as u8) }
    }

    fn since(first_block: u64) -> Known {
        Known { first_block, ..Known::default() }
    }

    #[test]
    fn a_recent_window_leaves_the_older_blocks_unknown_until_they_are_read() {
        let mut known = since(100);
        assert!(known.extend(block(900), Vec::new(), Some(890), 20));
        assert_eq!(known.whole_from(), Some(890));
        assert!(known.extend(block(905), Vec::new(), Some(895), 20));
        assert_eq!(known.whole_from(), Some(890));
        assert_eq!(known.need(0).older, Some(100));
        assert!(known.extend(block(910), Vec::new(), Some(100), 20));
        assert_eq!(known.whole_from(), None);
    }

    #[test]
    fn no_answer_from_the_node_is_never_taken_for_no_events() {
        assert!(!since(100).extend(block(900), Vec::new(), None, 20));
    }

    #[test]
    fn an_index_that_the_node_cannot_bridge_to_lags() {
        let mut known = Known { anchor: Some(block(200)), is_indexed: true, ..since(100) };
        assert!(!known.extend(block(900), Vec::new(), Some(890), 20));
        assert!(known.extend(block(900), Vec::new(), Some(201), 20));
    }
}
