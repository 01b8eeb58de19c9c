//! The one trait, and a file for each source behind it.

pub(crate) mod eas;
pub(crate) mod ens;
pub(crate) mod erc20;
pub(crate) mod farcaster;
pub(crate) mod governor;
pub(crate) mod lens;
pub(crate) mod mettle;
pub(crate) mod native;
pub(crate) mod nft;
pub(crate) mod snapshot;

use std::sync::Arc;

use alloy_primitives::{Address, B256};
use async_trait::async_trait;
use futures::FutureExt;
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;
use mcp3_store::{Store, StoreError};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::{
    Chain, Reading,
    cache::Key,
    history::Lag,
    view::{Outcome, View},
};

/// The most characters of a name that strangers control.
const MAX_LABEL: usize = 64;

#[async_trait]
pub(crate) trait Source: Send + Sync {
    /// How `unavailable` names it.
    fn name(&self) -> &'static str;

    /// The scope that asks for it.
    fn scope(&self) -> Scope;

    /// The lists that it adds to, which its failure leaves incomplete.
    fn lists(&self) -> &'static [&'static str] {
        &[]
    }

    /// Empty findings mean that nothing is configured for it to read.
    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError>;
}

/// Whom a source is asked about.
#[derive(Clone, Copy)]
pub(crate) struct Query<'a> {
    pub(crate) account: Address,
    /// The subject's chain.
    pub(crate) chain: &'a Chain,
    pub(crate) reading: &'a Reading<'a>,
}

impl<'a> Query<'a> {
    pub(crate) fn store(self) -> &'a Store {
        &self.reading.sources.store
    }

    /// Runs `read` at the pinned block of `chain`, unless it has been run there for this account.
    pub(crate) async fn at_block<F>(
        self,
        source: &'static str,
        chain: &Chain,
        edition: u64,
        read: impl FnOnce(&'a View) -> F,
    ) -> Result<Findings, SourceError>
    where
        F: Future<Output = Result<Findings, SourceError>> + Send,
    {
        let view = self.reading.view(chain).await?;
        let key = Key {
            source,
            account: self.account,
            at: Some((self.chain.id(), view.block.hash)),
            edition,
        };
        let findings = self.reading.sources.cache.get(key, read(view).boxed()).await?;
        Ok(Findings { block: Some(BlockRef::of(view)), ..findings })
    }

    /// Runs `read` against a hosted service, unless it has lately been run for this account.
    pub(crate) async fn hosted(
        self,
        source: &'static str,
        read: impl Future<Output = Result<Findings, SourceError>> + Send,
    ) -> Result<Findings, SourceError> {
        self.reading
            .sources
            .cache
            .get(Key { source, account: self.account, at: None, edition: 0 }, read.boxed())
            .await
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub(crate) struct BlockRef {
    pub(crate) chain_id: u64,
    pub(crate) number: u64,
    pub(crate) hash: B256,
}

impl BlockRef {
    pub(crate) fn of(view: &View) -> Self {
        Self { chain_id: view.chain_id(), number: view.block.number, hash: view.block.hash }
    }
}

/// A source's part of a section.
#[derive(Debug, Clone, Default)]
pub(crate) struct Findings {
    pub(crate) fields: Map<String, Value>,
    /// Entries that cannot be read at this block, such as `erc20:0x…`, each with the cause.
    pub(crate) unavailable: Vec<(String, &'static str)>,
    /// Lists that were cut short.
    pub(crate) truncated: Vec<&'static str>,
    pub(crate) lagging: Vec<Lag>,
    /// The block that was read.
    pub(crate) block: Option<BlockRef>,
}

impl Findings {
    pub(crate) fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.fields.insert(field.into(), value.into());
        self
    }

    /// Adds `other`, appending to lists that both have.
    pub(crate) fn merge(&mut self, other: Self) {
        for (field, value) in other.fields {
            match (self.fields.get_mut(&field), value) {
                (Some(Value::Array(list)), Value::Array(more)) => list.extend(more),
                (_, value) => drop(self.fields.insert(field, value)),
            }
        }
        self.unavailable.extend(other.unavailable);
        self.truncated.extend(other.truncated);
        self.lagging.extend(other.lagging);
    }

    /// Only that one contract or attestation could not be read.
    pub(crate) fn gap(source: &str, entry: impl std::fmt::Display, cause: &'static str) -> Self {
        Self { unavailable: vec![(format!("{source}:{entry}"), cause)], ..Self::default() }
    }
}

impl FromIterator<Self> for Findings {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut whole = Self::default();
        parts.into_iter().for_each(|part| whole.merge(part));
        whole
    }
}

#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum SourceError {
    #[error(transparent)]
    Rpc(#[from] RpcError),
    #[error(transparent)]
    Store(Arc<StoreError>),
    #[error("{0}")]
    Other(String),
}

impl From<StoreError> for SourceError {
    fn from(error: StoreError) -> Self {
        Self::Store(error.into())
    }
}

impl From<String> for SourceError {
    fn from(cause: String) -> Self {
        Self::Other(cause)
    }
}

impl From<&str> for SourceError {
    fn from(cause: &str) -> Self {
        Self::Other(cause.into())
    }
}

/// A name that strangers control, as it may be signed.
pub(crate) fn label(text: &str) -> String {
    mcp3_input::label::clean(text, MAX_LABEL)
}

/// The answer of `name()` or `symbol()`, which is a string or, in early tokens, a `bytes32`.
fn name_of(outcome: &Outcome) -> Option<String> {
    use alloy_sol_types::SolValue;
    let Outcome::Returned(data) = outcome else { return None };
    let bytes = if data.len() == 32 {
        data.clone()
    } else {
        alloy_primitives::Bytes::abi_decode(data).ok()?
    };
    Some(label(&String::from_utf8_lossy(&bytes))).filter(|name| !name.is_empty())
}
