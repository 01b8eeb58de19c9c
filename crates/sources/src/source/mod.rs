//! The one trait, and a file for each source behind it.

pub(crate) mod ens;
pub(crate) mod erc20;
pub(crate) mod governor;
pub(crate) mod mettle;
pub(crate) mod nft;
pub(crate) mod vcp;

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;
use mcp3_store::StoreError;
use serde_json::{Map, Value};
use tokio::sync::OnceCell;

use crate::{Chain, view::View};

/// The most characters of a name that strangers control.
const MAX_LABEL: usize = 64;

#[async_trait]
pub(crate) trait Source: Send + Sync {
    /// How `unavailable` names it.
    fn name(&self) -> &'static str;

    /// The scope that asks for it.
    fn scope(&self) -> Scope;

    async fn read(&self, query: &Query<'_>) -> Result<Findings, SourceError>;
}

/// Whom a source is asked about, where and when.
pub(crate) struct Query<'a> {
    pub(crate) account: Address,
    pub(crate) chain: &'a Chain,
    pub(crate) now: u64,
    view: OnceCell<Result<View, RpcError>>,
}

impl<'a> Query<'a> {
    pub(crate) fn new(account: Address, chain: &'a Chain, now: u64) -> Self {
        Self { account, chain, now, view: OnceCell::new() }
    }

    /// The chain at the one block that every source of this query reads.
    pub(crate) async fn view(&self) -> Result<&View, RpcError> {
        self.view
            .get_or_init(|| View::at_head(&self.chain.rpc))
            .await
            .as_ref()
            .map_err(Clone::clone)
    }

    /// The outcome of [`view`](Self::view), if a source has asked for it.
    pub(crate) fn pinned(&self) -> Option<&Result<View, RpcError>> {
        self.view.get()
    }
}

/// A source's part of a section.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    pub(crate) fields: Map<String, Value>,
    /// Entries that could not be read, such as `erc20:0x…`.
    pub(crate) unavailable: Vec<String>,
    /// Lists that were cut short.
    pub(crate) truncated: Vec<&'static str>,
}

impl Findings {
    pub(crate) fn with(mut self, field: &str, value: impl Into<Value>) -> Self {
        self.fields.insert(field.into(), value.into());
        self
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum SourceError {
    #[error(transparent)]
    Rpc(#[from] RpcError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("{0}")]
    Unreadable(&'static str),
}

fn label(text: &str) -> String {
    mcp3_input::label::clean(text, MAX_LABEL)
}
