//! The gateway's chains. One that is down at the start is served as far as the store allows, and is
//! taken up when it answers.

use std::time::Duration;

use alloy_primitives::Bytes;
use anyhow::{Result, anyhow};
use futures::future::{join_all, select_all};
use mcp3_dmcp::DEFAULT_REGISTRY;
use mcp3_indexer::unix_now;
use mcp3_net::{
    backoff,
    rpc::{At, Fault, Request, Rpc, Sighting},
};
use mcp3_store::Store;
use tokio::time::{sleep, timeout};

use crate::settings::{ChainConfig, Config, Connected, outage};

/// How long a start waits for a chain's nodes.
const START_PATIENCE: Duration = Duration::from_secs(4);
const FIRST_RETRY: Duration = Duration::from_millis(250);
/// Trying a node that cannot be reached is free, and trying one that answers is not.
const LONGEST_FREE_RETRY: Duration = Duration::from_secs(4);
const LONGEST_RETRY: Duration = Duration::from_secs(60);
/// How often the default registry is looked for, on a chain that lacks it.
pub(crate) const REGISTRY_CHECK: Duration = Duration::from_secs(300);
const SAVE_HEADS_EVERY: Duration = Duration::from_secs(2);

/// For each configured chain, what is known of it. `None` until its id is.
pub(super) struct Chains<'a> {
    config: &'a Config,
    known: Vec<Option<Connected<'a>>>,
}

impl<'a> Chains<'a> {
    /// Tries every chain. Only a mistake in the settings is an error, and nothing is written.
    pub(super) async fn connect(config: &'a Config) -> Result<Self> {
        let attempts =
            config.chains.iter().map(|chain| timeout(START_PATIENCE, attempt(chain, None)));
        let mut known = Vec::new();
        for attempt in join_all(attempts).await {
            let cause = match attempt {
                Ok(Ok(chain)) => {
                    known.push(Some(chain));
                    continue;
                }
                Ok(Err(error)) if outage(&error).is_none() => return Err(error),
                Ok(Err(error)) => error,
                Err(_) => anyhow!("no node has answered within {START_PATIENCE:?}"),
            };
            tracing::warn!(
                "a chain is down: {cause}. Starting without it, and trying again; `mcp3 doctor` checks the settings"
            );
            known.push(None);
        }
        Config::require_distinct(known.iter().flatten())?;
        Ok(Self { config, known })
    }

    /// Adds what `store` remembers: the ids of chains that are down, and the newest heads.
    pub(super) async fn recall(&mut self, store: &Store) -> Result<()> {
        for (chain, known) in self.config.chains.iter().zip(&mut self.known) {
            let mut chain_id = chain.chain_id;
            for url in &chain.rpc_urls {
                match known {
                    Some(known) if !known.is_down => {
                        let id = known.rpc.chain_id();
                        if store.chain_of_node(url.as_str()).await? != Some(id) {
                            store.set_chain_of_node(url.as_str(), id).await?;
                        }
                    }
                    _ => chain_id = chain_id.or(store.chain_of_node(url.as_str()).await?),
                }
            }
            if let (None, Some(chain_id)) = (&known, chain_id) {
                *known = Some(chain.assume(chain_id)?);
            }
            if let Some(known) = known {
                known.recall_registry(store).await?;
                let state = store.chain_state(known.rpc.chain_id()).await?;
                let newest =
                    Sighting { timestamp: state.head_timestamp, number: state.head_number };
                known.rpc.remember_head(newest);
            }
        }
        Config::require_distinct(self.known.iter().flatten())
    }

    /// The chains up to the first whose id is not known, so that none takes another's place in the order.
    pub(super) fn identified(&self) -> Vec<Connected<'a>> {
        self.known.iter().map_while(Clone::clone).collect()
    }

    pub(super) fn lacks_an_id(&self) -> bool {
        self.known.iter().any(Option::is_none)
    }

    /// Completes when a chain that was down answers, or the default registry appears on one.
    pub(super) async fn change(&mut self) {
        let waits = self.config.chains.iter().zip(&self.known);
        let waits: Vec<_> =
            waits.map(|(chain, known)| Box::pin(news(chain, known.clone()))).collect();
        if waits.is_empty() {
            return std::future::pending().await;
        }
        let (chain, place, _) = select_all(waits).await;
        self.known[place] = Some(chain);
    }
}

/// Connects, and requires a head that is not stale: an old block may lack the contracts.
async fn attempt(chain: &ChainConfig, rpc: Option<Rpc>) -> Result<Connected<'_>> {
    let connected = match rpc {
        Some(rpc) => chain.confirm(rpc).await?,
        None => chain.connect().await?,
    };
    // With a registry the indexer does this, and can tell a stale node from a shorter fork.
    if connected.registries().next().is_none() {
        connected.rpc.head().await?;
    }
    Ok(connected)
}

async fn news<'a>(chain: &'a ChainConfig, known: Option<Connected<'a>>) -> Connected<'a> {
    let mut rpc = None;
    if let Some(known) = known.filter(|known| !known.is_down) {
        if known.registries().next().is_some() {
            return std::future::pending().await;
        }
        registry_appears(&known.rpc).await;
        rpc = Some(known.rpc);
    }
    let mut failures = 0;
    loop {
        let error = match attempt(chain, rpc.clone()).await {
            Ok(connected) => {
                tracing::info!("chain {} is taken up", connected.rpc.chain_id());
                return connected;
            }
            Err(error) => error,
        };
        failures += 1;
        let longest = match outage(&error).map(|cause| &cause.fault) {
            Some(Fault::Unreachable(_) | Fault::Malformed(_)) => LONGEST_FREE_RETRY,
            Some(_) => LONGEST_RETRY,
            None => {
                tracing::error!("a chain cannot be taken up: {error}");
                LONGEST_RETRY
            }
        };
        sleep(backoff(FIRST_RETRY, longest, failures)).await;
    }
}

async fn registry_appears(rpc: &Rpc) {
    loop {
        sleep(REGISTRY_CHECK).await;
        let code = rpc.best().in_background();
        let code = code.call::<Bytes>(Request::code(DEFAULT_REGISTRY, At::Latest)).await;
        if code.is_ok_and(|code| !code.is_empty()) {
            return;
        }
    }
}

/// Keeps each chain's newest head in the store, until it is dropped.
pub(super) async fn save_heads(store: &Store, chains: Vec<Rpc>) {
    let mut saved: Vec<_> = chains.iter().map(Rpc::newest_head).collect();
    loop {
        sleep(SAVE_HEADS_EVERY).await;
        for (rpc, saved) in chains.iter().zip(&mut saved) {
            let newest = rpc.newest_head();
            if newest != *saved && save_head(store, rpc).await {
                *saved = newest;
            }
        }
    }
}

pub(super) async fn save_head(store: &Store, rpc: &Rpc) -> bool {
    // A head from the future would shut out every true one, also after a restart.
    let is_past = |head: &Sighting| head.timestamp <= unix_now() + 3600;
    let Some(head) = rpc.newest_head().filter(is_past) else { return true };
    store.set_chain_head(rpc.chain_id(), head.number, head.timestamp).await.is_ok()
}
