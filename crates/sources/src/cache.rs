//! What has been read lately. Identical reads that are in flight together are made once.

use std::{collections::BTreeSet, time::Duration};

use alloy_primitives::{Address, B256};
use futures::future::BoxFuture;
use mcp3_mco::Scope;

use crate::{Sections, error::SourceError, findings::Findings, metrics};

const MAX_BYTES: u64 = 32 << 20;
/// A block is of no more use once the next has come, and an idle chain's may as well be read again.
pub(crate) const BLOCK_LIFETIME: Duration = Duration::from_secs(60);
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
    pub(crate) sections: Sections,
}

pub(crate) struct Cache {
    of_blocks: moka::future::Cache<Key, Findings>,
    of_services: moka::future::Cache<Key, Findings>,
    pub(crate) finished: moka::future::Cache<(u64, Address, BTreeSet<Scope>), Finished>,
}

impl Cache {
    pub(crate) fn new(service_lifetime: Duration) -> Self {
        let cache = |lifetime| {
            let weight = |_: &Key, findings: &Findings| findings.weight() as u32;
            moka::future::Cache::builder()
                .max_capacity(MAX_BYTES)
                .weigher(weight)
                .time_to_live(lifetime)
                .build()
        };
        let weight = |_: &_, it: &Finished| {
            // The facts, their JSON and its text together take several times the room of the text.
            let bodies = it.sections.bodies().values();
            1024 + bodies.map(|body| 7 * body.canonical().len() as u32).sum::<u32>()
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
        let mut is_hit = true;
        let settled = async {
            is_hit = false;
            match read.await {
                Ok(findings) if findings.lagging.is_empty() => Ok(findings),
                passing => Err(passing),
            }
        };
        let cache = if key.at.is_some() { &self.of_blocks } else { &self.of_services };
        let findings = cache.try_get_with(key, settled).await;
        metrics::cache_lookup(if key.at.is_some() { "blocks" } else { "services" }, is_hit);
        findings.or_else(|passing| (*passing).clone())
    }
}
