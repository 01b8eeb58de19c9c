//! Finding what an account has in contracts that nobody has named.
//!
//! Finders suggest, and the contracts confirm at the MCO's block. So a finder that lies, lags or is
//! down can cause an omission, and never a false entry.

mod confirm;
mod finder;
mod finders;
mod leads;
mod record;
mod report;

use std::collections::{BTreeSet, HashSet};

pub(crate) use finders::Finders;
use futures::{
    future::{OptionFuture, join_all},
    join,
};
use leads::Kind;
use mcp3_facts::Block;
use mcp3_mco::{Scope, SectionKind};
use mcp3_net::rpc::At;
use mcp3_store::DiscoveryTicket;
use record::{Reach, Record};
use report::{Part, Report};

use crate::{
    Reading, delegations,
    error::SourceError,
    findings::Findings,
    unlisted::{self, Apart},
    view::View,
};

/// Searches for all that `scopes` cover, within one source's deadline.
pub(crate) async fn run(apart: &Apart<'_>, scopes: &BTreeSet<Scope>) -> Report {
    let Reading { sources, chain, .. } = *apart.reading;
    let is_wanted = |kind: &Kind| {
        scopes.contains(&kind.scope())
            && sources.runs(kind.source())
            && (*kind != Kind::Attestations || chain.eas.is_some())
    };
    let kinds: Vec<Kind> = Kind::ALL.into_iter().filter(is_wanted).collect();
    let has_wallet = scopes.iter().any(|scope| scope.section() == SectionKind::Wallet);
    if kinds.is_empty() && !has_wallet {
        return Report::default();
    }
    search(apart, &kinds, has_wallet).await.unwrap_or_else(|error| {
        tracing::warn!("discovery is unavailable on chain {}: {error}", chain.id());
        let failed = |&kind: &Kind| Part { kind, findings: None, unanswered: 0, is_crowded: false };
        let cold_wallets = has_wallet.then(no_cold_wallets);
        Report { parts: kinds.iter().map(failed).collect(), outcomes: Vec::new(), cold_wallets }
    })
}

async fn search(
    apart: &Apart<'_>,
    kinds: &[Kind],
    has_wallet: bool,
) -> Result<Report, SourceError> {
    let finders = &apart.reading.sources.finders;
    let (view, recalled) = join!(apart.in_time(apart.view()), apart.in_time(recall(apart)));
    let view = view?;
    let recalled = recalled.inspect_err(|error| tracing::warn!("discovery has no memory: {error}"));
    let (ticket, mut record) =
        recalled.map_or((None, Record::default()), |(it, record)| (Some(it), record));
    record.expire(apart.reading.now);
    let mut outcomes = finders.update(apart, view, kinds, &mut record).await?;

    // All of this leaves in one round.
    unlisted::expect_listed(apart, view);
    let parts: Vec<_> = kinds.iter().map(|&kind| part(apart, view, kind, &record)).collect();
    let (parts, cold_wallets, is_anchored) = join!(
        join_all(parts),
        OptionFuture::from(has_wallet.then(|| cold_wallets(apart, view))),
        apart.in_time(is_on_chain(view, record.anchor)),
    );

    if !matches!(is_anchored, Ok(true)) {
        outcomes.iter_mut().for_each(|it| it.reach = it.reach.map(|_| Reach::Part));
    }
    if let Ok(is_anchored) = is_anchored {
        record.anchor = apart.block().map(|read| read.block);
        if !is_anchored {
            record.forget_searches();
        }
    }
    note_what_is_held(&mut record, &parts);
    if let Some(ticket) = ticket {
        remember(apart, ticket, &record).await;
    }
    Ok(Report { parts, outcomes, cold_wallets })
}

async fn recall(apart: &Apart<'_>) -> Result<(DiscoveryTicket, Record), SourceError> {
    let Reading { sources, chain, now, .. } = *apart.reading;
    Ok(sources
        .store
        .begin_discovery(apart.account, chain.id(), now, sources.finders.memory)
        .await?)
}

async fn remember(apart: &Apart<'_>, ticket: DiscoveryTicket, record: &Record) {
    let Reading { sources, now, .. } = *apart.reading;
    if let Err(error) =
        sources.store.keep_discovery(ticket, record, now, sources.finders.memory).await
    {
        tracing::warn!("what was discovered cannot be remembered: {error}");
    }
}

async fn part(apart: &Apart<'_>, view: &View, kind: Kind, record: &Record) -> Part {
    let findings = apart.in_time(confirm::confirm(apart, view, kind, &record.leads)).await;
    let findings = findings
        .inspect_err(|error| tracing::warn!("what was discovered cannot be confirmed: {error}"))
        .map(|findings| Findings { block: apart.block(), ..findings });
    let mut findings = findings.ok();
    let mut unanswered = 0;
    if let Some(findings) = &mut findings {
        // Anyone can add to these, so only a contract that has been held is named.
        let held = record.leads.iter().filter(|lead| lead.was_held);
        let held: HashSet<_> = held.filter_map(|lead| lead.candidate.gap_name()).collect();
        unanswered = findings.unavailable.len() as u64;
        findings.unavailable.retain(|(name, _)| held.contains(name));
    }
    Part { kind, findings, unanswered, is_crowded: record.crowded.contains(&kind) }
}

fn note_what_is_held(record: &mut Record, parts: &[Part]) {
    for part in parts {
        let Some(findings) = &part.findings else { continue };
        let held = confirm::held(&findings.facts);
        for lead in record.leads.iter_mut().filter(|lead| lead.candidate.kind() == part.kind) {
            let is_unknown = || {
                let name = lead.candidate.gap_name();
                findings.unavailable.iter().any(|(gap, _)| Some(gap) == name.as_ref())
            };
            lead.was_held = held.contains(&lead.candidate) || lead.was_held && is_unknown();
        }
    }
}

/// Whether the block that earlier searches build on has not been reorganised away.
async fn is_on_chain(view: &View, anchor: Option<Block>) -> Result<bool, SourceError> {
    let head = view.block().await?;
    match anchor {
        Some(anchor) if ![head.hash, head.parent_hash].contains(&anchor.hash) => {
            let header = view.header(At::Number(anchor.number)).await?;
            Ok(header.is_some_and(|header| header.hash == anchor.hash))
        }
        _ => Ok(true),
    }
}

async fn cold_wallets(apart: &Apart<'_>, view: &View) -> Findings {
    let Reading { sources, chain, .. } = *apart.reading;
    let listing =
        delegations::listing(view, &sources.store, chain.delegate_registry, apart.account);
    match apart.in_time(listing).await {
        Ok(findings) => Findings { block: apart.block(), ..findings },
        Err(error) => {
            tracing::warn!("cold wallets cannot be read: {error}");
            no_cold_wallets()
        }
    }
}

fn no_cold_wallets() -> Findings {
    Findings { unavailable: vec![("cold_wallets".into(), "it failed")], ..Findings::default() }
}
