//! A gateway's finders, and which of them a request asks.

use std::{collections::HashMap, time::Duration};

use alloy_primitives::Address;
use futures::future::join_all;
use mcp3_net::{Http, rpc::Meter};
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout_at},
};

use super::{
    finder::{
        Finder, Quest,
        alchemy::Alchemy,
        blockscout::{Blockscout, Pace},
        easscan::Easscan,
        logs::{self, Logs},
    },
    leads::{Kind, Leads},
    record::{Reach, Record, Search},
};
use crate::{Chain, Options, error::SourceError, unlisted::Apart, view::View};

/// Each search may hold a few replies of 8 MiB.
const MAX_AT_ONCE: usize = 8;
/// How many times as long an index's answer is reused while the logs cover every block since. It may
/// have lagged, so it is asked again in the end.
const BRIDGED_REUSE: u32 = 20;

pub(crate) struct Finders {
    /// By chain id. The indexes come first, since they list the most valuable holdings first.
    of_chains: HashMap<u64, Vec<Box<dyn Finder>>>,
    turns: Semaphore,
    reuse: Duration,
    /// The most bytes of all records together.
    pub(super) memory: u64,
}

/// How far one finder has searched for one kind, as far as this request can rely on it.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outcome {
    pub(super) finder: &'static str,
    pub(super) kind: Kind,
    /// `None` if it has failed.
    pub(super) reach: Option<Reach>,
}

type Failures = Vec<(&'static str, Kind)>;

impl Finders {
    pub(crate) fn new(chains: &[Chain], http: &Http, options: &Options) -> Self {
        let pace = Pace::default();
        let of_chain = |chain: &Chain| {
            let mut finders: Vec<Box<dyn Finder>> = Vec::new();
            if let Some(url) = chain.blockscout_api.clone() {
                let key = options.blockscout_key.as_deref();
                finders.push(Box::new(Blockscout::new(http, url, key, &pace)));
            }
            if let Some(url) = chain.easscan_api.clone() {
                finders.push(Box::new(Easscan::new(http, url, &chain.attesters)));
            }
            finders.push(Box::new(Alchemy::new(&chain.rpc, http)));
            finders.push(Box::new(Logs::default()));
            finders.retain(|finder| options.disabled.iter().all(|name| name != finder.name()));
            (chain.id(), finders)
        };
        Self {
            of_chains: chains.iter().map(of_chain).collect(),
            turns: Semaphore::new(MAX_AT_ONCE),
            reuse: options.service_cache,
            memory: options.discovery_memory,
        }
    }

    fn of(&self, chain: &Chain) -> impl Iterator<Item = &dyn Finder> + Clone {
        self.of_chains.get(&chain.id()).into_iter().flatten().map(|finder| &**finder)
    }

    /// Asks each of `chain`'s indexes about `account`, and gives what is wrong with it, if anything. One
    /// that the chain's nodes do not offer is left out.
    pub(crate) async fn try_each(
        &self,
        chain: &Chain,
        account: Address,
        patience: Duration,
    ) -> Vec<(&'static str, Option<SourceError>)> {
        let view = View::of_head(&chain.rpc, Default::default());
        let quest = Quest {
            account,
            kinds: &[],
            record: &Record::default(),
            view: &view,
            rpc: &chain.rpc,
            meter: &Meter::default(),
            until: Instant::now() + patience,
        };
        let mut trials = Vec::new();
        for finder in self.of(chain).filter(|finder| finder.is_index()) {
            let mut found = finder.find(Quest { kinds: &finder.kinds()[..1], ..quest }).await;
            match found.failed.pop() {
                Some((_, error)) => trials.push((finder.name(), Some(error))),
                None if found.searched.is_empty() => {}
                None => trials.push((finder.name(), None)),
            }
        }
        trials
    }

    /// Brings `record` up to the view's block, in half of a source's deadline.
    pub(super) async fn update(
        &self,
        apart: &Apart<'_>,
        view: &View,
        kinds: &[Kind],
        record: &mut Record,
    ) -> Result<Vec<Outcome>, SourceError> {
        let until = apart.started + apart.reading.sources.deadline / 2;
        let turn = timeout_at(until, self.turns.acquire()).await;
        let _turn = turn.map_err(|_| "too many searches are under way")?;
        let now = apart.reading.now;
        let age = |search: &Search| Duration::from_secs(now.saturating_sub(search.time));
        let may_reuse = |finder: &dyn Finder, search: &Search| {
            let times = if search.reach == Reach::All { BRIDGED_REUSE } else { 1 };
            finder.is_index() && age(search) < self.reuse * times
        };
        let mut asking = Asking { finders: self, apart, view, kinds, until, failures: Vec::new() };

        let is_due = |record: &Record, finder: &dyn Finder, kind| {
            !record.search(finder.name(), kind).is_some_and(|search| may_reuse(finder, search))
        };
        asking.ask(record, is_due).await?;
        let failures = asking.failures.clone();
        let has_gap = |record: &Record, finder: &dyn Finder, kind| {
            let logs =
                record.search(logs::NAME, kind).filter(|_| !failures.contains(&(logs::NAME, kind)));
            record.search(finder.name(), kind).is_some_and(|search| {
                let is_bridged = logs.is_some_and(|logs| logs.reach.goes_back_to(search.block));
                may_reuse(finder, search) && age(search) >= self.reuse && !is_bridged
            })
        };
        asking.ask(record, has_gap).await?;

        let mut outcomes = Vec::new();
        for finder in self.of(apart.reading.chain).map(Finder::name) {
            for &kind in kinds {
                if asking.failures.contains(&(finder, kind)) {
                    outcomes.push(Outcome { finder, kind, reach: None });
                } else if let Some(search) = record.search(finder, kind) {
                    outcomes.push(Outcome { finder, kind, reach: Some(search.reach) });
                }
            }
        }
        Ok(outcomes)
    }
}

struct Asking<'a> {
    finders: &'a Finders,
    apart: &'a Apart<'a>,
    view: &'a View,
    kinds: &'a [Kind],
    until: Instant,
    failures: Failures,
}

impl Asking<'_> {
    /// Asks each finder for the kinds that are due, side by side, and adds the answers to `record`.
    async fn ask(
        &mut self,
        record: &mut Record,
        is_due: impl Fn(&Record, &dyn Finder, Kind) -> bool,
    ) -> Result<(), SourceError> {
        let Self { finders, apart, view, until, .. } = *self;
        let block = view.block().await?.number;
        let now = apart.reading.now;
        let mut due: Vec<(&dyn Finder, Vec<Kind>)> = Vec::new();
        for finder in finders.of(apart.reading.chain) {
            let kinds = self.kinds.iter().copied().filter(|kind| finder.kinds().contains(kind));
            due.push((finder, kinds.filter(|&kind| is_due(record, finder, kind)).collect()));
        }
        due.retain(|(_, kinds)| !kinds.is_empty());
        let Apart { account, rpc, meter, .. } = apart;
        let quest = Quest { account: *account, kinds: &[], record, view, rpc, meter, until };
        let searches: Vec<_> =
            due.iter().map(|(it, kinds)| it.find(Quest { kinds, ..quest })).collect();
        let answers = join_all(searches).await;

        let mut leads = Leads::default();
        for ((finder, kinds), found) in due.iter().zip(answers) {
            let finder = finder.name();
            if let Some((_, error)) = found.failed.first() {
                tracing::warn!("finder {finder} is unavailable: {error}");
            } else {
                // What it no longer offers is not reported from memory.
                record.searches.retain(|it| it.finder != finder || !kinds.contains(&it.kind));
            }
            self.failures.extend(found.failed.iter().map(|&(kind, _)| (finder, kind)));
            for (kind, reach) in found.searched {
                record.note(Search { finder: finder.into(), kind, block, time: now, reach });
            }
            leads.append(found.leads);
        }
        if !due.is_empty() {
            record.add(leads);
        }
        Ok(())
    }
}
