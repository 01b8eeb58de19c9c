//! One request's look at the chains. Each chain is pinned to its head when it is first needed.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::{Arc, Mutex, PoisonError},
    time::Instant,
};

use alloy_primitives::{Address, B256};
use futures::future::join_all;
use mcp3_facts::Facts;
use mcp3_input::label::quote;
use mcp3_mco::{Body, Scope, SectionKind};
use mcp3_net::rpc::RpcError;
use tokio::{sync::OnceCell, time::timeout};

use crate::{
    Chain, GatherError, Sections, Sources,
    cache::Finished,
    ens::{self, Ens},
    error::SourceError,
    findings::Findings,
    heads::FirstReading,
    metrics,
    source::{Query, Source},
    view::View,
};

/// The state of the world as one request sees it.
pub struct Reading<'a> {
    pub(crate) sources: &'a Sources,
    pub(crate) now: u64,
    pub(crate) chain: &'a Chain,
    /// One for each of the sources' chains.
    views: Vec<OnceCell<Result<View, RpcError>>>,
    /// By chain id and block number.
    past_views: Mutex<BTreeMap<(u64, u64), Arc<View>>>,
    /// By chain id.
    first_readings: Mutex<Vec<(u64, FirstReading)>>,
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
            past_views: Mutex::default(),
            first_readings: Mutex::default(),
        }
    }

    /// The address of an ENS name, in any spelling that ENSIP-15 accepts.
    pub async fn resolve(&self, text: &str) -> Result<Address, NameError> {
        let name = ens::normalize(text).await.map_err(|why| {
            NameError::Invalid(format!("{} is not an ENS name: {why}", quote(text)))
        })?;
        let no_ens = || {
            NameError::Invalid(format!(
                "this gateway has no ENS for chain {}; give an address or a DID",
                self.chain.id()
            ))
        };
        let ens = self.ens().ok_or_else(no_ens)?;
        let address = self
            .in_time(async { ens.address(self.view(ens.home, None).await?, &name).await })
            .await;
        let address = address.map_err(|error| NameError::Unavailable(error.to_string()))?;
        address.ok_or_else(|| NameError::NoAddress {
            name: name.as_str().into(),
            chain_id: self.chain.id(),
        })
    }

    /// The public sections that `scopes` ask for. Whether the caller may see them is not checked here.
    pub async fn sections(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
    ) -> Result<Sections, GatherError> {
        let finished = &self.sources.cache.finished;
        let key = (self.chain.id(), account, scopes.clone());
        if let Some(Finished { head, sections }) = finished.get(&key).await
            && let Ok(view) = self.in_time(self.view(self.chain, Some(account))).await
            && view.pinned().is_some_and(|block| block.hash == head)
        {
            metrics::cache_lookup("sections", true);
            return Ok(sections);
        }
        metrics::cache_lookup("sections", false);

        let results = self.ask(account, scopes).await;
        let mut answers = results.iter().map(|(_, result)| result.as_ref());
        let has_learnt = scopes.iter().any(|scope| scope.is_private())
            || answers.clone().flatten().any(Findings::has_facts);
        if let Some(error) = self.failure().filter(|_| !has_learnt) {
            return Err(GatherError::Chain(error));
        }
        // What a subject has stored can change, or be revoked, within a block.
        let is_settled = !scopes.contains(&Scope::Attestations)
            && answers.all(|answer| answer.is_ok_and(|findings| findings.lagging.is_empty()));

        let mut facts = Facts::about(account, self.chain.id());
        for (source, result) in results {
            add(&mut facts, source, result);
        }
        let sections = Sections::new(facts, scopes).map_err(GatherError::Unsignable)?;
        if let Some(head) = self.only_block().filter(|_| is_settled) {
            finished.insert(key, Finished { head, sections: sections.clone() }).await;
        }
        Ok(sections)
    }

    /// [`sections`](Self::sections) as they are signed, with an empty one for each private scope.
    #[deprecated(note = "use `sections`, which also gives the facts as types")]
    pub async fn gather(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
    ) -> Result<BTreeMap<SectionKind, Body>, GatherError> {
        let mut bodies = self.sections(account, scopes).await?.bodies().clone();
        let empty = Body::new(serde_json::Map::new().into()).map_err(GatherError::Unsignable)?;
        for scope in scopes {
            bodies.entry(scope.section()).or_insert_with(|| empty.clone());
        }
        Ok(bodies)
    }

    /// Why some chain that was needed has no block.
    fn failure(&self) -> Option<RpcError> {
        self.views.iter().filter_map(OnceCell::get).find_map(|view| match view {
            Ok(view) => view.failure(),
            Err(error) => Some(error.clone()),
        })
    }

    /// The hash of the block that was read, if no chain was read but the subject's.
    fn only_block(&self) -> Option<B256> {
        let views: Vec<_> = self.views.iter().filter_map(OnceCell::get).collect();
        match views[..] {
            [Ok(view)] if view.chain_id() == self.chain.id() => Some(view.pinned()?.hash),
            _ => None,
        }
    }

    /// Runs the sources of `scopes` together, in one task, so that their calls share round trips.
    pub(crate) async fn ask(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
    ) -> Vec<(&'a dyn Source, Result<Findings, SourceError>)> {
        let asked: Vec<&dyn Source> =
            self.sources.all().filter(|source| scopes.contains(&source.scope())).collect();
        let reads: Vec<_> = asked.iter().map(|&source| self.read(source, account)).collect();
        asked.into_iter().zip(join_all(reads).await).collect()
    }

    async fn read(&self, source: &dyn Source, account: Address) -> Result<Findings, SourceError> {
        let start = Instant::now();
        let findings = self.in_time(source.read(self.query(account))).await;
        metrics::source_read(source.name(), findings.is_ok(), start.elapsed());
        findings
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

    /// `chain` at the one block that every source of this reading sees. `account` is whose facts may be
    /// in the cache.
    pub(crate) async fn view(
        &self,
        chain: &Chain,
        account: Option<Address>,
    ) -> Result<&View, SourceError> {
        let index = self
            .sources
            .chains()
            .iter()
            .position(|known| known.id() == chain.id())
            .ok_or("the chain is not configured")?;
        let open = || async {
            let (view, first) = self.sources.heads[index].view(account).await?;
            let mut held = self.first_readings.lock().unwrap_or_else(PoisonError::into_inner);
            held.extend(first.map(|first| (chain.id(), first)));
            Ok(view)
        };
        Ok(self.views[index].get_or_init(open).await.as_ref().map_err(Clone::clone)?)
    }

    /// `chain` at block `number`, which the questions of this reading share.
    pub(crate) fn past_view(&self, chain: &Chain, number: u64) -> Arc<View> {
        let mut views = self.past_views.lock().unwrap_or_else(PoisonError::into_inner);
        let view = views.entry((chain.id(), number));
        view.or_insert_with(|| View::of_number(&chain.rpc, number).into()).clone()
    }

    /// Lets other readings of the account go on, now that `chain` has its block or has failed.
    pub(crate) fn admit_others(&self, chain: &Chain) {
        let mut held = self.first_readings.lock().unwrap_or_else(PoisonError::into_inner);
        held.retain(|(chain_id, _)| *chain_id != chain.id());
    }
}

/// Adds what `source` has found, or the fact that it has failed.
fn add(facts: &mut Facts, source: &dyn Source, result: Result<Findings, SourceError>) {
    let findings = result.unwrap_or_else(|error| {
        tracing::warn!("source {} is unavailable: {error}", source.name());
        Findings { unavailable: vec![(source.name().into(), "it failed")], ..Findings::default() }
    });
    if findings.has_gaps() {
        source.doubt(facts);
    }
    findings.add_to(facts, source.scope().section());
}
