//! An account's logs up to exactly the pinned block: from the index, and from the node for the few
//! blocks that the index has not reached.

use alloy_primitives::Address;
use futures::join;
use mcp3_indexer::follow::{AccountLogs, Contract};
use mcp3_net::rpc::{At, Log, Request};
use mcp3_store::{Checkpoint, Event, Store, StoreError};
use serde::Serialize;

use crate::view::View;

/// The most blocks that are read from the node while a request waits.
const MAX_TAIL: u64 = 256;

#[derive(Default)]
pub(crate) struct History {
    /// Newest first.
    pub(crate) events: Vec<Event>,
    /// Older ones were left out.
    pub(crate) cut: bool,
    /// Newer ones may be missing.
    pub(crate) lag: Option<Lag>,
}

/// An index that has not reached the section's block.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Lag {
    pub(crate) source: String,
    /// The last block that is covered, if any is.
    pub(crate) indexed_to: Option<u64>,
}

/// Which events are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub(crate) logs: AccountLogs,
    pub(crate) account: Address,
    /// If given, the second indexed field must be one of these.
    pub(crate) actors: Option<&'a [Address]>,
    pub(crate) limit: usize,
}

impl Wanted<'_> {
    pub(crate) async fn read(self, store: &Store, view: &View) -> Result<History, StoreError> {
        let stream = self.logs.stream();
        let lag = |indexed_to| {
            Some(Lag { source: format!("{}:{}", stream.kind(), stream.address()), indexed_to })
        };
        let (anchor, mut events) = match view.holding(self.stored(store, view.block.number)).await?
        {
            Stored::UpTo(anchor, events) => (anchor, events),
            Stored::NotStarted => return Ok(History::default()),
            Stored::Nothing => return Ok(History { lag: lag(None), ..History::default() }),
        };

        let mut history = History::default();
        if anchor.hash != view.block.hash {
            let (on_fork, tail) =
                join!(is_canonical(view, anchor), self.tail(view, anchor.number + 1));
            match tail {
                // The index has not yet noticed a reorg, so none of its rows can be vouched for.
                _ if !on_fork => return Ok(History { lag: lag(None), ..history }),
                Some(tail) => history.events = tail,
                None => history.lag = lag(Some(anchor.number)),
            }
        }
        history.events.append(&mut events);
        history.cut = history.events.len() > self.limit;
        history.events.truncate(self.limit);
        Ok(history)
    }

    async fn stored(self, store: &Store, block: u64) -> Result<Stored, StoreError> {
        let stream = self.logs.stream();
        let cursor = store.cursor(stream).await?;
        let Some(&anchor) = cursor.trail.iter().rfind(|point| point.number <= block) else {
            return Ok(if cursor.start > block { Stored::NotStarted } else { Stored::Nothing });
        };
        let events = store
            .events(stream, self.account, self.actors, anchor.number, self.limit as u32 + 1)
            .await?;
        let rolled_back = store.cursor(stream).await?.epoch != cursor.epoch;
        Ok(if rolled_back { Stored::Nothing } else { Stored::UpTo(anchor, events) })
    }

    /// The events from block `from` to the pinned one, if the node gives them for the pinned fork.
    async fn tail(self, view: &View, from: u64) -> Option<Vec<Event>> {
        let (number, hash) = (view.block.number, view.block.hash);
        if number.checked_sub(from)? >= MAX_TAIL {
            return None;
        }
        let filter = self.logs.filter();
        let (logs, on_fork) = join!(
            view.request::<Vec<Log>>(Request::logs(&filter, from..=number)),
            is_canonical(view, Checkpoint { number, hash })
        );
        let logs = logs
            .ok()
            .filter(|_| on_fork)?
            .into_iter()
            .filter(|log| filter.matches(log) && (from..=number).contains(&log.block_number));
        let by_actor = |event: &Event| {
            self.actors.is_none_or(|actors| {
                event
                    .topics
                    .get(2)
                    .is_some_and(|&actor| actors.contains(&Address::from_word(actor)))
            })
        };
        let mut events: Vec<_> = logs
            .filter_map(|log| self.logs.event(log))
            .filter(|event| event.account == self.account && by_actor(event))
            .collect();
        events.sort_by_key(|event| std::cmp::Reverse(event.position));
        Some(events)
    }
}

enum Stored {
    /// The events up to this block, which is not after the pinned one.
    UpTo(Checkpoint, Vec<Event>),
    /// The contract's logs start after the pinned block.
    NotStarted,
    Nothing,
}

async fn is_canonical(view: &View, block: Checkpoint) -> bool {
    matches!(view.header(At::Number(block.number)).await, Ok(Some(header)) if header.hash == block.hash)
}
