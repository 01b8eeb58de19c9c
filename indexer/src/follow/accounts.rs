//! Any contract as something to follow, with each log filed under the account that it is about.

use std::ops::RangeInclusive;

use alloy_primitives::{Address, B256};
use async_trait::async_trait;
use mcp3_net::rpc::{Log, LogFilter};
use mcp3_store::{Event, Move, Position, Store, StoreError, Stream};

use super::Contract;

/// One kind of log, and where in it the account is.
#[derive(Debug, Clone, Copy)]
pub struct EventKind {
    /// The hash of the event's signature.
    pub signature: B256,
    /// How many topics it has. ERC-20 and ERC-721 transfers differ in nothing else.
    pub topics: usize,
    /// Which topic is the account.
    pub account: usize,
    /// How much of its data is worth keeping.
    pub data_bytes: usize,
}

/// Some kinds of log of one contract.
#[derive(Debug, Clone, Copy)]
pub struct AccountLogs {
    stream: Stream,
    kinds: &'static [EventKind],
}

impl AccountLogs {
    /// `purpose` names the stream in the store, so it stands for these `kinds` for good.
    pub fn new(
        purpose: &'static str,
        chain_id: u64,
        address: Address,
        kinds: &'static [EventKind],
    ) -> Self {
        Self { stream: Stream::new(purpose, chain_id, address), kinds }
    }

    /// The filter for those of its kinds whose topic at `place` is the account.
    pub fn filter_at(&self, place: usize) -> LogFilter {
        let kinds = self.kinds.iter().filter(|kind| kind.account == place);
        LogFilter::new(self.stream.address(), kinds.map(|kind| kind.signature).collect::<Vec<_>>())
    }

    /// `log` as it is stored, if it is of one of the kinds.
    pub fn event(&self, mut log: Log) -> Option<Event> {
        let kind = self
            .kinds
            .iter()
            .find(|kind| log.topics.len() == kind.topics && log.topics[0] == kind.signature)?;
        log.data.truncate(kind.data_bytes);
        Some(Event {
            account: Address::from_word(*log.topics.get(kind.account)?),
            position: Position { block_number: log.block_number, log_index: log.log_index },
            block_hash: log.block_hash,
            timestamp: log.block_timestamp.map(|time| time.to()).filter(|&time| time > 0),
            topics: log.topics,
            data: log.data,
        })
    }
}

#[async_trait]
impl Contract for AccountLogs {
    fn stream(&self) -> Stream {
        self.stream
    }

    fn filter(&self) -> LogFilter {
        LogFilter::new(
            self.stream.address(),
            self.kinds.iter().map(|kind| kind.signature).collect::<Vec<_>>(),
        )
    }

    async fn replace(
        &self,
        store: &Store,
        cursor: Move<'_>,
        blocks: RangeInclusive<u64>,
        logs: Vec<Log>,
    ) -> Result<(), StoreError> {
        let events: Vec<Event> = logs.into_iter().filter_map(|log| self.event(log)).collect();
        store.replace_events(self.stream, cursor, blocks, &events).await
    }
}
