//! One account's logs up to exactly the pinned block.
//!
//! What is known already, from the index or from an earlier request, is recalled. The rest is asked of
//! a node, in one query for all the contracts. What the node cannot give is reported as unknown.

mod asker;
mod known;
mod query;
mod reach;

use std::collections::HashSet;

use alloy_primitives::Address;
pub(crate) use asker::Asker;
use futures::{future::join_all, join};
pub(crate) use known::{Known, Memory};
use mcp3_facts::Lag;
use mcp3_indexer::follow::{AccountLogs, Contract, unsettled_depth};
use mcp3_net::rpc::{At, LogFilter, RpcError};
use mcp3_store::{Checkpoint, Event};
pub(crate) use query::{Listing, LogQuery};
pub(crate) use reach::Need;

use crate::{Deployment, error::SourceError, view::View};

#[derive(Default)]
pub(crate) struct History {
    /// Newest first.
    pub(crate) events: Vec<Event>,
    /// Every event from this block on is there, unless the history lags. `None` if every one is.
    pub(crate) whole_from: Option<u64>,
    /// Newer ones may be missing.
    pub(crate) lag: Option<Lag>,
}

impl History {
    /// Whether older events may have been left out.
    pub(crate) fn is_cut(&self) -> bool {
        self.whole_from.is_some()
    }
}

/// Which of one contract's events are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Wanted<'a> {
    pub(crate) logs: AccountLogs,
    pub(crate) contract: Deployment,
    /// Which topic is the account.
    pub(crate) place: usize,
    /// If given, the second indexed field must be one of these.
    pub(crate) actors: Option<&'a [Address]>,
    pub(crate) limit: usize,
}

impl Wanted<'_> {
    pub(crate) async fn read(self, view: &View, asker: Asker<'_>) -> Result<History, SourceError> {
        Ok(read(view, asker, &[self]).await?.remove(0))
    }

    fn lag(&self, indexed_to: Option<u64>) -> Lag {
        let stream = self.logs.stream();
        let source = stream.kind().split('-').next().unwrap_or_default();
        Lag { source: format!("{source}:{}", stream.address()), indexed_to }
    }

    /// The account's events in `listing`, newest first.
    fn events(&self, account: Address, listing: &Listing) -> Vec<Event> {
        let filter = self.logs.filter();
        let by_actor = |event: &Event| {
            let actor = event.topics.get(2).map(|&word| Address::from_word(word));
            self.actors.is_none_or(|actors| actor.is_some_and(|actor| actors.contains(&actor)))
        };
        let own = listing.logs.iter().rev().filter(|log| filter.matches(log));
        own.filter_map(|log| self.logs.event(log.clone()))
            .filter(|event| event.account == account && by_actor(event))
            .collect()
    }
}

/// The history of the asker's account in each of `wanted`.
pub(crate) async fn read(
    view: &View,
    asker: Asker<'_>,
    wanted: &[Wanted<'_>],
) -> Result<Vec<History>, SourceError> {
    let known = recall(view, asker, wanted, u64::MAX).await?;
    complete(view, asker, wanted, known).await
}

/// What is known of each of `wanted` up to block `last`, without a call.
pub(crate) async fn recall(
    view: &View,
    asker: Asker<'_>,
    wanted: &[Wanted<'_>],
    last: u64,
) -> Result<Vec<Known>, SourceError> {
    let recalls: Vec<_> = wanted.iter().map(|it| Known::recall(asker, it, last)).collect();
    let known = view.holding(join_all(recalls)).await;
    Ok(known.into_iter().collect::<Result<_, _>>()?)
}

/// Brings `known` up to the pinned block.
pub(crate) async fn complete(
    view: &View,
    asker: Asker<'_>,
    wanted: &[Wanted<'_>],
    mut known: Vec<Known>,
) -> Result<Vec<History>, SourceError> {
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    let (mut listing, mut canonical) = ask(view, asker, wanted, &known).await?;
    let block = view.block().await?;
    let is_ahead = |known: &Known| known.anchor.is_some_and(|anchor| anchor.number > block.number);
    let is_orphan = |known: &Known, canonical: &HashSet<_>| {
        known.anchor.is_some_and(|anchor| !canonical.contains(&anchor.hash))
    };
    // The index has gone past the pinned block, or has not yet noticed a reorg.
    if known.iter().any(|it| is_ahead(it) || is_orphan(it, &canonical)) {
        if known.iter().any(is_ahead) {
            known = recall(view, asker, wanted, block.number).await?;
            canonical = on_fork(view, &known).await?;
        }
        for known in known.iter_mut().filter(|known| is_orphan(known, &canonical)) {
            known.forget();
        }
        (listing, _) = ask(view, asker, wanted, &known).await?;
    }

    let pinned = Checkpoint { number: block.number, hash: block.hash };
    let mut histories = Vec::new();
    for (wanted, mut known) in wanted.iter().zip(known) {
        let indexed_to = known.anchor.map(|anchor| anchor.number);
        let events = listing.as_ref().map(|listing| wanted.events(asker.account, listing));
        let whole_from = listing.as_ref().map(|listing| listing.whole_from);
        let is_current = known.extend(pinned, events.unwrap_or_default(), whole_from, wanted.limit);
        if is_current {
            known.remember(asker, wanted).await;
        }
        histories.push(History {
            whole_from: known.whole_from(),
            lag: (!is_current).then(|| wanted.lag(indexed_to)),
            events: known.events,
        });
    }
    Ok(histories)
}

/// The logs that `known` lacks, as far as a node gives them in time, and the anchors that still hold.
async fn ask(
    view: &View,
    asker: Asker<'_>,
    wanted: &[Wanted<'_>],
    known: &[Known],
) -> Result<(Option<Listing>, HashSet<alloy_primitives::B256>), RpcError> {
    let rpc = &asker.chain.rpc;
    let depth = unsettled_depth(rpc, &rpc.best());
    let filters = (1..=3).filter_map(|place| {
        let here: Vec<_> = wanted.iter().filter(|wanted| wanted.place == place).collect();
        let filter = LogFilter::union(here.iter().map(|wanted| wanted.logs.filter_at(place)));
        (!here.is_empty()).then(|| filter.with_topic(place, asker.account.into_word()))
    });
    let needs: Vec<Need> = known.iter().map(|known| known.need(depth)).collect();
    let is_listed = wanted.iter().all(|wanted| asker.chain.lists(wanted.contract.address));
    let logs = LogQuery {
        rpc,
        filters: filters.collect(),
        needs,
        is_listed,
        wide_deadline: query::WIDE_DEADLINE,
    };

    // The account's balances must not be lost for a history that is slow to come.
    let listing = tokio::time::timeout(asker.deadline() / 2, logs.run(view));
    let (listing, canonical) = join!(listing, on_fork(view, known));
    let listing = listing.ok().and_then(|listed| {
        listed.inspect_err(|error| tracing::warn!("cannot read an account's logs: {error}")).ok()
    });
    Ok((listing, canonical?))
}

/// The hashes of those anchors that are on the pinned block's fork.
async fn on_fork(
    view: &View,
    known: &[Known],
) -> Result<HashSet<alloy_primitives::B256>, RpcError> {
    let mut anchors: Vec<Checkpoint> = known.iter().filter_map(|known| known.anchor).collect();
    anchors.sort_by_key(|anchor| (anchor.number, anchor.hash));
    anchors.dedup();
    let is_canonical = |anchor: Checkpoint| async move {
        let is_beside_pin =
            |pin: &mcp3_net::rpc::Header| [pin.hash, pin.parent_hash].contains(&anchor.hash);
        if view.pinned().is_some_and(is_beside_pin) {
            return Ok(Some(anchor.hash));
        }
        let header = view.header(At::Number(anchor.number)).await?;
        Ok::<_, RpcError>(header.map(|header| header.hash).filter(|&hash| hash == anchor.hash))
    };
    let checks: Vec<_> = anchors.into_iter().map(is_canonical).collect();
    let mut canonical = HashSet::new();
    for check in join_all(checks).await {
        match check {
            Ok(hash) => canonical.extend(hash),
            Err(error) if view.pinned().is_none() => return Err(error),
            // An anchor that cannot be checked is not relied on.
            Err(_) => {}
        }
    }
    Ok(canonical)
}
