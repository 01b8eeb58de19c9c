//! A registry as something to follow: what to ask for, and how its logs become rows.

use std::ops::RangeInclusive;

use alloy_primitives::Bytes;
use alloy_sol_types::SolEvent;
use async_trait::async_trait;
use mcp3_dmcp::{IDMCPRegistry, Publication, Registry};
use mcp3_net::rpc::{At, Log, LogFilter, Request, Rpc};
use mcp3_store::{Entry, Move, Position, Store, StoreError, Stream};

use super::Contract;
use crate::{Allowlist, IndexError, locate::content_key, unix_now};

/// What the registry at `registry` has on record for `id` at a block. Fails when the address does
/// not answer as a registry.
pub async fn look_up(
    rpc: &Rpc,
    registry: Registry,
    id: &str,
    at: At,
) -> Result<Option<Publication>, IndexError> {
    let (address, call) = (registry.address, &IDMCPRegistry::schemasCall { key: id.into() });
    if let Some(answer) = rpc.any(|node| async move { node.view(address, call, at).await }).await? {
        return Ok(Publication::from_lookup(answer));
    }
    // One node may be so far behind that it has not seen the deployment. All must agree, twice.
    for node in [rpc.nodes(), rpc.nodes()].concat() {
        if let Ok(Some(answer)) = node.view(address, call, at).await {
            return Ok(Publication::from_lookup(answer));
        }
    }
    let code: Bytes =
        rpc.any(|node| async move { node.call(Request::code(address, at)).await }).await?;
    let why = if code.is_empty() {
        "the address has no code"
    } else {
        "the contract does not answer schemas(string)"
    };
    Err(IndexError::NoRegistry(registry, why))
}

/// The `SchemaPublished` logs of one registry.
pub struct RegistryLogs {
    registry: Registry,
    allowlist: Allowlist,
}

impl RegistryLogs {
    /// Every log is recorded. `allowlist` decides whose content is fetched.
    pub fn new(registry: Registry, allowlist: Allowlist) -> Self {
        Self { registry, allowlist }
    }
}

#[async_trait]
impl Contract for RegistryLogs {
    fn stream(&self) -> Stream {
        self.registry.into()
    }

    fn filter(&self) -> LogFilter {
        LogFilter::new(self.registry.address, [IDMCPRegistry::SchemaPublished::SIGNATURE_HASH])
    }

    async fn replace(
        &self,
        store: &Store,
        cursor: Move<'_>,
        blocks: RangeInclusive<u64>,
        logs: Vec<Log>,
    ) -> Result<(), StoreError> {
        let entries: Vec<Entry> = logs.into_iter().filter_map(|log| entry(self, log)).collect();
        store.replace_schemas(self.stream(), cursor, blocks, &entries, unix_now()).await
    }
}

fn entry(RegistryLogs { registry, allowlist }: &RegistryLogs, log: Log) -> Option<Entry> {
    let Some(publication) = Publication::from_event(&log.data).filter(|_| log.topics.len() == 1)
    else {
        tracing::warn!(
            "{registry}: a SchemaPublished log of {} does not have the DMCP layout",
            log.transaction_hash
        );
        return None;
    };
    Some(Entry {
        content: content_key(*registry, &publication),
        fetch: allowlist.admits(publication.publisher),
        publication,
        position: Position { block_number: log.block_number, log_index: log.log_index },
        block_hash: log.block_hash,
        tx_hash: log.transaction_hash,
    })
}
