//! What has been read lately. Identical reads that are in flight together are made once.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Mutex, PoisonError},
    time::Duration,
};

use alloy_primitives::{Address, B256};
use futures::{
    FutureExt,
    future::{BoxFuture, WeakShared},
};
use mcp3_mco::{Body, Scope, SectionKind};
use mcp3_net::rpc::{Header, Rpc, RpcError};

use crate::source::{Findings, SourceError};

const MAX_BYTES: u64 = 32 << 20;
/// A block is of no more use once the next has come, and an idle chain's may as well be read again.
const BLOCK_LIFETIME: Duration = Duration::from_secs(60);
/// The most that this adds to the age of a hosted service's answer or a token list.
const FINISHED_LIFETIME: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    pub(crate) source: &'static str,
    pub(crate) account: Address,
    /// The subject's chain, and the block of the chain that was read. A hosted service has neither.
    pub(crate) at: Option<(u64, B256)>,
    /// Tells apart the token lists that were in force.
    pub(crate) edition: u64,
}

/// Sections that are ready to be signed again, as long as this block is the head.
#[derive(Clone)]
pub(crate) struct Finished {
    pub(crate) head: B256,
    pub(crate) sections: BTreeMap<SectionKind, Body>,
}

pub(crate) struct Cache {
    of_blocks: moka::future::Cache<Key, Findings>,
    of_services: moka::future::Cache<Key, Findings>,
    pub(crate) finished: moka::future::Cache<(u64, Address, BTreeSet<Scope>), Finished>,
}

impl Cache {
    pub(crate) fn new(service_lifetime: Duration) -> Self {
        let cache = |lifetime| {
            // Parsed JSON takes several times the room of its text.
            let weight = |_: &Key, findings: &Findings| {
                512 + 4 * serde_json::to_vec(&findings.fields).map_or(0, |json| json.len() as u32)
            };
            moka::future::Cache::builder()
                .max_capacity(MAX_BYTES)
                .weigher(weight)
                .time_to_live(lifetime)
                .build()
        };
        let weight = |_: &_, it: &Finished| {
            512 + it.sections.values().map(|body| 5 * body.canonical().len() as u32).sum::<u32>()
        };
        let finished = moka::future::Cache::builder()
            .max_capacity(MAX_BYTES)
            .weigher(weight)
            .time_to_live(service_lifetime.min(FINISHED_LIFETIME));
        Self {
            of_blocks: cache(BLOCK_LIFETIME),
            of_services: cache(service_lifetime),
            finished: finished.build(),
        }
    }

    /// A failure, or findings from an index that lags, go to whoever is waiting and are not kept.
    pub(crate) async fn get(
        &self,
        key: Key,
        read: BoxFuture<'_, Result<Findings, SourceError>>,
    ) -> Result<Findings, SourceError> {
        let settled = async {
            match read.await {
                Ok(findings) if findings.lagging.is_empty() => Ok(findings),
                passing => Err(passing),
            }
        };
        let cache = if key.at.is_some() { &self.of_blocks } else { &self.of_services };
        cache.try_get_with(key, settled).await.or_else(|passing| (*passing).clone())
    }
}

type HeadFuture = BoxFuture<'static, Result<Header, RpcError>>;

/// The request for one chain's head that is in flight, if any. A finished one is never reused.
#[derive(Default)]
pub(crate) struct HeadRequest(Mutex<Option<WeakShared<HeadFuture>>>);

impl HeadRequest {
    pub(crate) async fn head(&self, rpc: &Rpc) -> Result<Header, RpcError> {
        let request = {
            let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            slot.as_ref()
                .and_then(WeakShared::upgrade)
                .filter(|request| request.peek().is_none())
                .unwrap_or_else(|| {
                    let rpc = rpc.clone();
                    let request = async move { crate::view::head(&rpc).await }.boxed().shared();
                    *slot = request.downgrade();
                    request
                })
        };
        request.await
    }
}
