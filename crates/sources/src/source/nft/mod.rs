//! ERC-721 and ERC-1155 holdings. Logs only say where to look: what is listed as held is what the
//! contract says at the block.

mod collection;
mod count;
mod receipts;
mod scan;
mod suggested;

use std::collections::HashSet;

use alloy_primitives::{Address, U256};
use async_trait::async_trait;
use collection::Collection;
pub(crate) use collection::{erc721_calls, is_supported};
pub(crate) use count::{Count, count, count_editions, count_entry};
use futures::{TryFutureExt, future::try_join_all, try_join};
use mcp3_facts::{Facts, Lag, List};
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;
use mcp3_store::Event;
pub(crate) use receipts::{logs, received_ids, run_logs};
pub(crate) use suggested::{entries, expect_collection, held_among};

use super::{Findings, Query, Source, SourceError};
use crate::{
    Deployment,
    history::{self, Asker, History, Wanted},
    view::{Standard, View},
};

const MAX_PER_COLLECTION: usize = 100;
/// How many early collections one reading goes through. Any contract can pose as one.
const MAX_SCANS: usize = 3;

pub(crate) struct Nfts;

#[async_trait]
impl Source for Nfts {
    fn name(&self) -> &'static str {
        "nft"
    }

    fn scope(&self) -> Scope {
        Scope::Nft
    }

    fn doubt(&self, facts: &mut Facts) {
        facts.wallet.nfts.doubt();
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        if query.chain.nfts.is_empty() {
            return Ok(Findings::default());
        }
        let read = |view| holdings(view, query.asker(), &query.chain.nfts);
        query.at_block(self.name(), query.chain, 0, read).await
    }
}

/// How a collection tells what an account holds.
pub(crate) async fn standard(view: &View, collection: Address) -> Result<Standard, RpcError> {
    Ok(Collection::read(view, collection).await?.standard)
}

/// An ERC-721's balance says when all of an account's tokens have been found, so its logs are asked of
/// the node only when the index does not account for them. An ERC-1155's are always needed.
pub(crate) async fn holdings(
    view: &View,
    asker: Asker<'_>,
    collections: &[Deployment],
) -> Result<Findings, SourceError> {
    let chain_id = view.chain_id();
    let was_1155 =
        |it: &&Deployment| view.hints().standards.get(&it.address) == Some(&Standard::Erc1155);
    let editions = collections.iter().filter(was_1155);
    let early: Vec<_> =
        editions.map(|&it| receipts::transfers(chain_id, it, Standard::Erc1155)).collect();
    let starts: Vec<_> = collections.iter().map(|&it| Search::start(view, asker, it)).collect();
    let (mut searches, histories) =
        try_join!(try_join_all(starts), history::read(view, asker, &early))?;
    add_histories(view, asker, &mut searches, &early, histories).await?;

    let unscanned = searches.iter_mut().filter(|search| search.needs_scan());
    let scans: Vec<_> = unscanned.take(MAX_SCANS).map(|it| it.scan(view, asker.account)).collect();
    try_join_all(scans).await?;

    let is_early = |search: &Search| early.iter().any(|it| it.contract == search.contract);
    let late: Vec<_> = searches
        .iter()
        .filter(|search| search.is_open() && !(is_early(search) && search.balance.is_none()))
        .map(|search| receipts::transfers(chain_id, search.contract, search.collection.standard))
        .collect();
    let histories = history::read(view, asker, &late).await?;
    add_histories(view, asker, &mut searches, &late, histories).await?;

    let short = searches.iter().filter(|search| search.is_open() && search.balance.is_some());
    let runs: Vec<_> = short.map(|search| receipts::runs(chain_id, search.contract)).collect();
    let histories = history::read(view, asker, &runs).await?;
    add_histories(view, asker, &mut searches, &runs, histories).await?;
    Ok(searches.into_iter().map(Search::findings).collect())
}

async fn add_histories(
    view: &View,
    asker: Asker<'_>,
    searches: &mut [Search],
    wanted: &[Wanted<'_>],
    histories: Vec<History>,
) -> Result<(), RpcError> {
    let mut histories: Vec<_> = wanted.iter().map(|it| it.contract).zip(histories).collect();
    let mut additions = Vec::new();
    for search in searches.iter_mut().filter(|search| search.is_open()) {
        if let Some(place) = histories.iter().position(|(of, _)| *of == search.contract) {
            additions.push(search.add_history(view, asker.account, histories.swap_remove(place).1));
        }
    }
    try_join_all(additions).await.map(drop)
}

/// The search for one account's tokens in one collection.
struct Search {
    contract: Deployment,
    collection: Collection,
    /// Why the contract cannot be read as a collection.
    problem: Option<&'static str>,
    /// How many tokens there are to find. An ERC-1155 does not say.
    balance: Option<usize>,
    /// The same, however large.
    count: Option<U256>,
    /// Each id that is held, with its amount if the contract states one.
    held: Vec<(U256, Option<U256>)>,
    tried: HashSet<U256>,
    /// Whether there are tokens that were received and not looked at.
    is_cut: bool,
    lag: Option<Lag>,
}

impl Search {
    /// Finds what the contract lists by itself, or else confirms what the index has.
    async fn start(
        view: &View,
        asker: Asker<'_>,
        contract: Deployment,
    ) -> Result<Self, SourceError> {
        let address = contract.address;
        let holder = asker.account;
        let hint = view.hints().standards.get(&address).copied();
        let mut recalled = Vec::new();
        if let Some(standard @ (Standard::Plain721 | Standard::Erc1155)) = hint {
            let wanted = [receipts::transfers(view.chain_id(), contract, standard)];
            recalled = history::recall(view, asker, &wanted, u64::MAX).await?.remove(0).events;
        }
        Collection::expect(view, address, holder, &receipts::candidates(&recalled).0);
        let (collection, (balance, is_fractional)) =
            try_join!(Collection::read(view, address), Collection::balance(view, address, holder))?;
        let standard = collection.standard;
        view.hints().standards.insert(address, standard);

        let problem = standard.problem(balance, is_fractional);
        let count = balance;
        let balance = balance.map(|balance| balance.saturating_to::<usize>());
        let mut search = Self {
            contract,
            collection,
            problem,
            balance: balance.filter(|_| standard != Standard::Erc1155),
            count,
            held: Vec::new(),
            tried: HashSet::new(),
            is_cut: false,
            lag: None,
        };
        if standard == Standard::Enumerable721 {
            let count = balance.unwrap_or(0).min(MAX_PER_COLLECTION);
            let ids = search.collection.enumerate(view, holder, count).await?;
            search.held = ids.into_iter().map(|id| (id, Some(U256::ONE))).collect();
        } else if standard == Standard::Plain721 && search.is_open() {
            search.try_ids(view, holder, &recalled).err_into::<SourceError>().await?;
        }
        Ok(search)
    }

    /// Whether logs may lead to more tokens.
    fn is_open(&self) -> bool {
        let is_short = |balance: usize| self.held.len() < balance.min(MAX_PER_COLLECTION);
        self.problem.is_none()
            && self.collection.standard.needs_logs()
            && self.balance.is_none_or(is_short)
    }

    fn needs_scan(&self) -> bool {
        self.collection.standard.is_early() && self.balance > Some(0)
    }

    async fn scan(&mut self, view: &View, holder: Address) -> Result<(), RpcError> {
        let mut ids = self.collection.scan(view, holder).await?;
        ids.truncate(MAX_PER_COLLECTION);
        self.confirm(view, holder, ids).await
    }

    async fn add_history(
        &mut self,
        view: &View,
        holder: Address,
        history: History,
    ) -> Result<(), RpcError> {
        self.is_cut |= history.is_cut();
        self.lag = self.lag.take().or(history.lag);
        self.try_ids(view, holder, &history.events).await
    }

    /// Asks the contract about the tokens that `events` brought. They are listed newest first.
    async fn try_ids(
        &mut self,
        view: &View,
        holder: Address,
        events: &[Event],
    ) -> Result<(), RpcError> {
        let (ids, is_cut) = receipts::candidates(events);
        self.is_cut |= is_cut;
        self.confirm(view, holder, ids).await
    }

    async fn confirm(
        &mut self,
        view: &View,
        holder: Address,
        mut ids: Vec<U256>,
    ) -> Result<(), RpcError> {
        ids.retain(|&id| self.tried.insert(id));
        let amounts = self.collection.amounts(view, holder, &ids).await?;
        let held = ids.into_iter().zip(amounts).filter(|(_, amount)| *amount != Some(U256::ZERO));
        self.held.splice(..0, held);
        Ok(())
    }

    fn findings(mut self) -> Findings {
        let address = self.collection.address;
        let gap = |cause| Findings::gap("nft", address, cause);
        if let Some(problem) = self.problem {
            return gap(problem);
        }
        let found = self.held.len();
        let mut findings = Findings::default();
        // An ERC-721's balance says whether all have been found, whatever the logs have.
        let is_complete = self.balance.is_some_and(|balance| found >= balance);
        if let Some(count) = self.count.filter(|_| self.needs_scan() && !is_complete) {
            self.is_cut = true;
            findings.facts.wallet.nft_counts =
                List::whole(vec![self.collection.count_entry(count)]);
        }
        let most = found.max(self.balance.unwrap_or(0));
        if most > MAX_PER_COLLECTION || self.is_cut && !is_complete {
            findings.truncated.push("nfts");
        }
        let is_accounted_for =
            self.balance.is_none_or(|it| found >= it.min(MAX_PER_COLLECTION)) || self.is_cut;
        match self.lag.clone() {
            Some(lag) if !is_complete => findings.lagging.push(lag),
            _ if !is_accounted_for || self.held.iter().any(|(_, amount)| amount.is_none()) => {
                findings.merge(gap("not all of the balance could be traced to tokens"))
            }
            _ => {}
        }
        let entries =
            self.held.iter().filter_map(|&(id, amount)| Some(self.collection.entry(id, amount?)));
        findings.facts.wallet.nfts = List::whole(entries.take(MAX_PER_COLLECTION).collect());
        findings
    }
}
