//! A registry as something to follow: what to ask for, and how its logs become rows.

use std::ops::RangeInclusive;

use alloy_primitives::Bytes;
use alloy_sol_types::SolEvent;
use async_trait::async_trait;
use mcp3_dmcp::{IDMCPRegistry, Publication, Registry};
use mcp3_net::rpc::{At, Log, LogFilter, Request, Rpc};
use mcp3_store::{Entry, Move, Position, Store, StoreError, Stream};

use super::Contract;
use crate::{IndexError, locate::content_key, unix_now};

/// What the registry at `registry` has on record for `id` at the head. Fails when the address does
/// not answer as a registry.
pub async fn look_up(
    rpc: &Rpc,
    registry: Registry,
    id: &str,
) -> Result<Option<Publication>, IndexError> {
    let (address, call) = (registry.address, &IDMCPRegistry::schemasCall { key: id.into() });
    if let Some(answer) =
        rpc.any(|node| async move { node.view(address, call, At::Latest).await }).await?
    {
        return Ok(Publication::from_lookup(answer));
    }
    let code: Bytes =
        rpc.any(|node| async move { node.call(Request::code(address, At::Latest)).await }).await?;
    let why = if code.is_empty() {
        "the address has no code"
    } else {
        "the contract does not answer schemas(string)"
    };
    Err(IndexError::NoRegistry(registry, why))
}

#[async_trait]
impl Contract for Registry {
    fn stream(&self) -> Stream {
        Stream::from(*self)
    }

    fn filter(&self) -> LogFilter {
        LogFilter::new(self.address, [IDMCPRegistry::SchemaPublished::SIGNATURE_HASH])
    }

    async fn replace(
        &self,
        store: &Store,
        cursor: Move<'_>,
        blocks: RangeInclusive<u64>,
        logs: Vec<Log>,
    ) -> Result<u64, StoreError> {
        let entries: Vec<Entry> = logs.into_iter().filter_map(|log| entry(*self, log)).collect();
        store.replace_schemas(self.stream(), cursor, blocks, &entries, unix_now()).await
    }
}

fn entry(registry: Registry, log: Log) -> Option<Entry> {
    let Some(publication) = Publication::from_event(&log.data).filter(|_| log.topics.len() == 1)
    else {
        tracing::warn!(
            "{registry}: a SchemaPublished log of {} does not have the DMCP layout",
            log.transaction_hash
        );
        return None;
    };
    Some(Entry {
        content: content_key(registry, &publication),
        publication,
        position: Position { block_number: log.block_number, log_index: log.log_index },
        block_hash: log.block_hash,
        tx_hash: log.transaction_hash,
    })
}
