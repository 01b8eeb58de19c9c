//! One request's look at the chains. Each chain is pinned to its head when it is first needed.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::Address;
use futures::future::join_all;
use mcp3_input::label::quote;
use mcp3_mco::{Body, Scope, SectionKind};
use mcp3_net::rpc::RpcError;
use tokio::{sync::OnceCell, time::timeout};

use crate::{
    Chain, GatherError, Sources,
    cache::Finished,
    ens::{Ens, Name},
    section::Section,
    source::{Findings, Query, Source, SourceError},
    view::View,
};

/// The state of the world as one request sees it.
pub struct Reading<'a> {
    pub(crate) sources: &'a Sources,
    pub(crate) now: u64,
    pub(crate) chain: &'a Chain,
    /// One for each of the sources' chains.
    views: Vec<OnceCell<Result<View, RpcError>>>,
}

/// Why an ENS name gave no address.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum NameError {
    /// The text is no valid name, or this gateway has no ENS to ask.
    #[error("{0}")]
    Invalid(String),
    /// The name has no address.
    #[error("the ENS name {} has no address on chain {chain_id}", quote(name))]
    NoAddress {
        /// The name, normalised.
        name: String,
        /// The chain that was asked about.
        chain_id: u64,
    },
    /// It may have one.
    #[error("the ENS name cannot be resolved now: {0}")]
    Unavailable(String),
}

impl<'a> Reading<'a> {
    pub(crate) fn new(sources: &'a Sources, chain: &'a Chain, now: u64) -> Self {
        Self {
            sources,
            now,
            chain,
            views: sources.chains().iter().map(|_| OnceCell::new()).collect(),
        }
    }

    /// The address of an ENS name, in any spelling that ENSIP-15 accepts.
    pub async fn resolve(&self, text: &str) -> Result<Address, NameError> {
        let name = Name::normalize(text).await.map_err(|why| {
            NameError::Invalid(format!("{} is not an ENS name: {why}", quote(text)))
        })?;
        let no_ens = || {
            NameError::Invalid(format!(
                "this gateway has no ENS for chain {}; give an address or a DID",
                self.chain.id()
            ))
        };
        let ens = self.ens().ok_or_else(no_ens)?;
        let address =
            self.in_time(async { ens.address(self.view(ens.home).await?, &name).await }).await;
        let address = address.map_err(|error| NameError::Unavailable(error.to_string()))?;
        address.ok_or_else(|| NameError::NoAddress {
            name: name.as_str().into(),
            chain_id: self.chain.id(),
        })
    }

    /// The sections that `scopes` ask for. Whether the caller may see them is not checked here, so
    /// that of a private scope, which depends on its reader, is left empty for the caller to fill.
    pub async fn gather(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
    ) -> Result<BTreeMap<SectionKind, Body>, GatherError> {
        let (finished, key) =
            (&self.sources.cache.finished, (self.chain.id(), account, scopes.clone()));
        if let Some(Finished { head, sections }) = finished.get(&key).await
            && self.in_time(self.view(self.chain)).await.is_ok_and(|view| view.block.hash == head)
        {
            return Ok(sections);
        }

        let results = self.ask(account, scopes).await;
        // What a subject has stored can change, or be revoked, within a block.
        let is_settled =
            !scopes.iter().any(|scope| scope.is_private() || *scope == Scope::Attestations)
                && results.iter().all(|(_, result)| {
                    result.as_ref().is_ok_and(|findings| findings.lagging.is_empty())
                });
        let learnt = scopes.iter().any(|scope| scope.is_private())
            || results.iter().any(|(_, result)| {
                result.as_ref().is_ok_and(|findings| !findings.fields.is_empty())
            });
        if let Some(error) =
            self.views.iter().find_map(|view| view.get()?.as_ref().err()).filter(|_| !learnt)
        {
            return Err(GatherError::Chain(error.clone()));
        }

        let mut sections = BTreeMap::<SectionKind, Section>::new();
        sections.extend(scopes.iter().map(|scope| (scope.section(), Section::default())));
        for (source, result) in results {
            let section = sections.entry(source.scope().section()).or_default();
            match result {
                Ok(findings) => section.add(source, findings),
                Err(error) => {
                    tracing::warn!("source {} is unavailable: {error}", source.name());
                    section.failed(source);
                }
            }
        }
        let finish = |(kind, section): (_, Section)| {
            Ok((kind, Body::new(section.into_value(kind, self.query(account)))?))
        };
        let sections: BTreeMap<_, _> = sections
            .into_iter()
            .map(finish)
            .collect::<Result<_, _>>()
            .map_err(GatherError::Unsignable)?;
        let views: Vec<_> =
            self.views.iter().filter_map(|view| view.get()?.as_ref().ok()).collect();
        if let [view] = views[..]
            && is_settled
            && view.chain_id() == self.chain.id()
        {
            finished
                .insert(key, Finished { head: view.block.hash, sections: sections.clone() })
                .await;
        }
        Ok(sections)
    }

    /// Runs the sources of `scopes` together, in one task, so that their calls share round trips.
    pub(crate) async fn ask(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
    ) -> Vec<(&'a dyn Source, Result<Findings, SourceError>)> {
        let asked: Vec<&dyn Source> =
            self.sources.all().filter(|source| scopes.contains(&source.scope())).collect();
        let reads: Vec<_> =
            asked.iter().map(|source| self.in_time(source.read(self.query(account)))).collect();
        asked.into_iter().zip(join_all(reads).await).collect()
    }

    pub(crate) async fn in_time<T>(
        &self,
        read: impl Future<Output = Result<T, SourceError>>,
    ) -> Result<T, SourceError> {
        let deadline = self.sources.deadline;
        timeout(deadline, read)
            .await
            .unwrap_or_else(|_| Err(format!("no answer within {deadline:?}").into()))
    }

    fn query(&self, account: Address) -> Query<'_> {
        Query { account, chain: self.chain, reading: self }
    }

    pub(crate) fn ens(&self) -> Option<Ens<'a>> {
        Ens::of(self.chain, self.sources.chains(), &self.sources.guarded)
    }

    /// `chain` at the one block that every source of this reading sees.
    pub(crate) async fn view(&self, chain: &Chain) -> Result<&View, SourceError> {
        let index = self
            .sources
            .chains()
            .iter()
            .position(|known| known.id() == chain.id())
            .ok_or("the chain is not configured")?;
        let pin = || async {
            Ok(View::at(&chain.rpc, self.sources.heads[index].head(&chain.rpc).await?))
        };
        Ok(self.views[index].get_or_init(pin).await.as_ref().map_err(Clone::clone)?)
    }
}
