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

use std::pin::pin;

use alloy_primitives::Address;
use async_trait::async_trait;
use futures::{
    FutureExt,
    future::{maybe_done, select},
};
pub(crate) use mcp3_facts::contracts::label;
use mcp3_facts::{Block, ChainBlock, Facts, contracts::name_from};
use mcp3_mco::Scope;
use mcp3_store::Store;

use crate::{
    Chain, Reading,
    cache::Key,
    error::SourceError,
    findings::Findings,
    history::Asker,
    view::{Outcome, View},
};

#[async_trait]
pub(crate) trait Source: Send + Sync {
    /// How `unavailable` names it.
    fn name(&self) -> &'static str;

    /// The scope that asks for it.
    fn scope(&self) -> Scope;

    /// Marks the lists that it adds to as incomplete, since some of what it reads has failed.
    fn doubt(&self, _facts: &mut Facts) {}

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

    pub(crate) fn asker(self) -> Asker<'a> {
        Asker { account: self.account, chain: self.chain, sources: Some(self.reading.sources) }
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
        let view = self.reading.view(chain, Some(self.account)).await?;
        let mut read = pin!(maybe_done(read(view)));
        if view.pinned().is_none() {
            // Its first questions leave with the one for the block.
            select(read.as_mut(), pin!(view.block())).await;
            self.reading.admit_others(chain);
        }
        let block = view.block().await?;
        let key =
            Key { source, account: self.account, at: Some((self.chain.id(), block.hash)), edition };
        let rest = async {
            read.as_mut().await;
            read.as_mut().take_output().unwrap_or_else(|| Err("it was read twice".into()))
        };
        let findings = self.reading.sources.cache.get(key, rest.boxed()).await?;
        let block = Block { number: block.number, hash: block.hash };
        let block = ChainBlock { chain_id: view.chain_id(), block };
        Ok(Findings { block: Some(block), ..findings })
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

/// The answer of `name()` or `symbol()`.
pub(crate) fn name_of(outcome: &Outcome) -> Option<String> {
    let Outcome::Returned(output) = outcome else { return None };
    name_from(output)
}
