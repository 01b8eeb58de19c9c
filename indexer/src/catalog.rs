//! Questions about what has been indexed.

use alloy_primitives::{Address, B256, Bytes};
use mcp3_dmcp::{Integrity, Registry, Status};
use mcp3_input::{json, label};
use mcp3_store::{Listed, Store, StoreError};
use serde::Serialize;
use serde_json::Value;

use crate::locate::Location;

/// The indexed registries, in the order in which they are asked for an id.
#[derive(Debug, Clone)]
pub struct Catalog {
    store: Store,
    registries: Vec<Registry>,
}

/// A published schema, as the gateway and the command line show it.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Record {
    /// The id.
    pub id: String,
    /// The URI on chain.
    pub uri: String,
    /// Who published it.
    #[serde(serialize_with = "checksummed")]
    pub publisher: Address,
    /// When, in Unix time.
    pub timestamp: u64,
    /// The registry's chain.
    pub chain_id: u64,
    /// The registry's address.
    #[serde(serialize_with = "checksummed")]
    pub registry: Address,
    /// The block of the publication.
    pub block_number: u64,
    /// That block's hash.
    pub block_hash: B256,
    /// The publishing transaction.
    pub tx_hash: B256,
    /// Whether a reorg can no longer remove it.
    #[serde(rename = "final")]
    pub is_final: bool,
    /// How far its content has been checked.
    pub status: Status,
    /// What fixes its content. `None` when the URI cannot be followed.
    pub integrity: Option<Integrity>,
    /// Why it is not verified, or what has changed at its source.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
    /// The SHA-256 of its exact bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<B256>,
    /// Where those bytes are on IPFS.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ipfs: Option<String>,
    /// The schema itself, only when it is verified.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub document: Option<Value>,
    /// The exact bytes of `document`.
    #[serde(skip)]
    pub raw: Option<Bytes>,
}

/// Why an id did not resolve.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ResolveError {
    /// No registry has it, as far as they have been read.
    #[error("{0}")]
    NotFound(String),
    /// The database failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Catalog {
    /// A catalog of `registries`.
    pub fn new(store: Store, registries: Vec<Registry>) -> Self {
        Self { store, registries }
    }

    /// Its registries.
    pub fn registries(&self) -> &[Registry] {
        &self.registries
    }

    /// The record of `id`, with its document when that is verified.
    pub async fn resolve(&self, id: &str) -> Result<Record, ResolveError> {
        for &registry in &self.registries {
            if let Some(listed) = self.store.schema(registry.into(), id.as_bytes()).await? {
                let verified = listed.status == Status::Verified;
                let raw =
                    if verified { self.store.document(listed.entry.content).await? } else { None };
                let document = raw.as_ref().and_then(|raw| json::parse(raw).ok());
                return Ok(Record { document, raw, ..Record::new(registry, listed) });
            }
        }
        Err(ResolveError::NotFound(format!("no schema has the id {}", label::quote(id))))
    }
}

impl Record {
    fn new(registry: Registry, listed: Listed) -> Self {
        let (entry, publication) = (&listed.entry, &listed.entry.publication);
        Self {
            id: String::from_utf8_lossy(&publication.id).into(),
            uri: String::from_utf8_lossy(&publication.uri).into(),
            publisher: publication.publisher,
            timestamp: publication.timestamp,
            chain_id: registry.chain_id,
            registry: registry.address,
            block_number: entry.position.block_number,
            block_hash: entry.block_hash,
            tx_hash: entry.tx_hash,
            is_final: listed.is_final,
            status: listed.status,
            integrity: Location::parse(&publication.uri).ok().map(|location| location.integrity()),
            detail: listed.detail,
            sha256: listed.sha256,
            ipfs: listed.ipfs_path,
            document: None,
            raw: None,
        }
    }
}

fn checksummed<S: serde::Serializer>(address: &Address, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(address)
}
