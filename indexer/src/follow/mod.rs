//! Keeps the store equal to some contracts' logs, whatever the chain and the nodes do.
//!
//! One scanner serves all the contracts of a chain. It looks at the head, asks for the new blocks'
//! logs in one query, and checks that its last block is still an ancestor. Each contract has a cursor
//! that moves in one transaction with its rows, so the process can be killed at any moment.

mod accounts;
mod advance;
mod audit;
mod cost;
mod forecast;
mod gaps;
mod group;
mod member;
mod registry;
mod reorg;
mod scan;
mod scanner;
mod span;
mod start;
mod trail;
mod watch;
mod writer;

use std::{ops::RangeInclusive, sync::Arc};

pub use accounts::{AccountLogs, EventKind};
use async_trait::async_trait;
pub use cost::{IdleCost, unsettled_depth};
pub use forecast::{Backfill, Forecast, forecast};
pub use gaps::try_range;
use mcp3_net::rpc::{Log, LogFilter};
use mcp3_store::{Move, Store, StoreError, Stream};
pub use registry::{RegistryLogs, look_up};
pub(crate) use scanner::Scanner;
pub use span::split;
pub use watch::{Options, Watch};

use crate::IndexError;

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

/// One contract to follow. In an [`Indexer`](crate::Indexer), those that share a [`Watch`] share
/// their queries.
#[derive(Clone)]
pub struct Follower {
    store: Store,
    watch: Arc<Watch>,
    contract: Arc<dyn Contract>,
    from_block: Option<u64>,
}

impl Follower {
    /// A follower that starts at `from_block`, or else at the contract's deployment.
    pub fn new(
        store: Store,
        watch: Arc<Watch>,
        contract: impl Contract + 'static,
        from_block: Option<u64>,
    ) -> Self {
        Self { store, watch, contract: Arc::new(contract), from_block }
    }

    /// The stream that it follows.
    pub fn stream(&self) -> Stream {
        self.contract.stream()
    }

    /// Reads up to the head, and gives up after several failures in a row.
    pub async fn catch_up(&mut self) -> Result<(), IndexError> {
        Scanner::new(self.clone()).catch_up().await
    }

    /// Reads `blocks` again, as far as they are behind the cursor, and replaces what is stored.
    pub async fn rescan(&mut self, blocks: RangeInclusive<u64>) -> Result<(), IndexError> {
        Scanner::new(self.clone()).rescan(blocks).await
    }
}
