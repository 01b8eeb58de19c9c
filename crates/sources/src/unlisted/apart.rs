//! Reading strangers' contracts apart from the operator's.
//!
//! They are read at the listed ones' block but through a view of their own, and are never cached. So
//! a stranger's contract can neither delay the listed facts' round nor take their room.

use std::{collections::HashMap, sync::Arc, time::Duration};

use alloy_primitives::Address;
use mcp3_facts::{Block, ChainBlock, Looks};
use mcp3_net::rpc::{Meter, Rpc};
use tokio::{
    sync::OnceCell,
    time::{Instant, timeout_at},
};

use crate::{
    Chain, Reading,
    error::SourceError,
    history::Asker,
    view::{Hints, View},
};

/// About 12,000 logs.
const MAX_REPLY_BYTES: usize = 8 << 20;
const LOOKS_KEPT: Duration = Duration::from_secs(3600);

/// What is kept from one request to the next.
pub(crate) struct Strangers {
    /// By chain id.
    hints: HashMap<u64, Arc<Hints>>,
    /// How the listed contracts' names look, by chain id and edition of the token lists.
    pub(super) looks: moka::future::Cache<(u64, u64), Arc<Looks>>,
}

impl Strangers {
    pub(crate) fn new(chains: &[Chain]) -> Self {
        let hints = chains.iter().map(|chain| (chain.id(), Arc::default())).collect();
        Self { hints, looks: moka::future::Cache::builder().time_to_live(LOOKS_KEPT).build() }
    }

    pub(crate) fn hints(&self, chain: &Chain) -> Arc<Hints> {
        let hints = self.hints.get(&chain.id()).cloned().unwrap_or_default();
        hints.trim();
        hints
    }
}

/// One request's reading of them on one chain.
pub(crate) struct Apart<'a> {
    pub(crate) reading: &'a Reading<'a>,
    pub(crate) account: Address,
    /// What its calls are counted on.
    pub(crate) meter: Meter,
    pub(crate) rpc: Rpc,
    pub(crate) started: Instant,
    view: OnceCell<View>,
}

impl<'a> Apart<'a> {
    pub(super) fn new(reading: &'a Reading<'a>, account: Address, meter: Option<&Meter>) -> Self {
        let meter = meter.cloned().unwrap_or_default();
        let rpc = reading.chain.rpc.metered(&meter, MAX_REPLY_BYTES);
        Self { reading, account, meter, rpc, started: Instant::now(), view: OnceCell::new() }
    }

    pub(crate) async fn view(&self) -> Result<&View, SourceError> {
        let open = || async {
            let Reading { sources, chain, .. } = *self.reading;
            let block = self.reading.view(chain, Some(self.account)).await?.block().await;
            self.reading.admit_others(chain);
            Ok(View::at(&self.rpc, block?.clone(), sources.strangers.hints(chain)))
        };
        self.view.get_or_try_init(open).await
    }

    /// The view, if anything has needed it.
    pub(super) fn opened(&self) -> Option<&View> {
        self.view.get()
    }

    /// The block that is read, once it is known.
    pub(crate) fn block(&self) -> Option<ChainBlock> {
        let header = self.opened()?.pinned()?;
        let block = Block { number: header.number, hash: header.hash };
        Some(ChainBlock { chain_id: self.rpc.chain_id(), block })
    }

    pub(crate) fn asker(&self) -> Asker<'a> {
        let Reading { sources, chain, .. } = *self.reading;
        Asker { account: self.account, chain, sources: Some(sources) }
    }

    /// Runs `read` for what is left of one source's deadline.
    pub(crate) async fn in_time<T>(
        &self,
        read: impl Future<Output = Result<T, SourceError>>,
    ) -> Result<T, SourceError> {
        let deadline = self.reading.sources.deadline;
        let outcome = timeout_at(self.started + deadline, read).await;
        outcome.unwrap_or_else(|_| Err(format!("no answer within {deadline:?}").into()))
    }
}
