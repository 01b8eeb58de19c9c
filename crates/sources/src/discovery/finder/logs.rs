//! The account's own logs, of any contract, as far back as the node gives them.

use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_facts::FoundBy;
use mcp3_indexer::follow::unsettled_depth;
use mcp3_net::{
    HttpError,
    rpc::{Coverage, Fault, Header, Log, LogFilter, Node},
};
use tokio::time::Instant;

use super::{Finder, Found, Quest};
use crate::{
    discovery::{
        leads::{Candidate, Kind, Leads},
        record::{Frontier, Reach},
    },
    error::SourceError,
    history::{LogQuery, Need},
    source::{governor, nft},
};

pub(in crate::discovery) const NAME: &str = "logs";
/// A chain's first block has no logs.
const FIRST_BLOCK: u64 = 1;
/// How many messages one request spends on older logs, of an account that has too many for one answer.
const MAX_STEPS: usize = 6;
/// How many ids are taken from one log.
const MAX_IDS: usize = 200;
const REFUSAL_KEPT: Duration = Duration::from_secs(3600);

#[derive(Default)]
pub(in crate::discovery) struct Logs {
    /// The refusal of a filter without a contract, and until when it stands.
    refusal: Mutex<Option<(SourceError, Instant)>>,
}

#[async_trait]
impl Finder for Logs {
    fn name(&self) -> &'static str {
        NAME
    }

    fn kinds(&self) -> &'static [Kind] {
        &[Kind::Tokens, Kind::Nfts, Kind::Governors]
    }

    fn is_index(&self) -> bool {
        false
    }

    async fn find(&self, quest: Quest<'_>) -> Found {
        let refusal = || self.refusal.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((error, _)) = refusal().as_ref().filter(|(_, until)| Instant::now() < *until) {
            return Found::failure(quest.kinds, error);
        }
        search(quest).await.unwrap_or_else(|error| {
            if matches!(&error, SourceError::Rpc(error) if error.fault.wants_an_address()) {
                *refusal() = Some((error.clone(), Instant::now() + REFUSAL_KEPT));
            }
            Found::failure(quest.kinds, &error)
        })
    }
}

/// Reads the blocks since the last search, and then goes on with older ones.
async fn search(quest: Quest<'_>) -> Result<Found, SourceError> {
    let head = quest.view.block().await?;
    let earlier: Vec<_> = quest.kinds.iter().map(|&kind| quest.record.search(NAME, kind)).collect();
    let unsettled = unsettled_depth(quest.rpc, &quest.rpc.best());
    let need = |next: u64| Need {
        next,
        again: next.saturating_sub(unsettled).max(FIRST_BLOCK),
        older: None,
    };
    let needs = earlier.iter().map(|it| need(it.map_or(FIRST_BLOCK, |it| it.block + 1))).collect();
    let filters = filters(quest.account, quest.kinds);
    // The rest of the time is for a narrower query, should this one not end.
    let wide_deadline = quest.until.saturating_duration_since(Instant::now()) * 2 / 3;
    let query = LogQuery { rpc: quest.rpc, filters, needs, is_listed: false, wide_deadline };

    let mut found = Found::default();
    let mut failure = None;
    let newest = match quest.in_time(query.run(quest.view)).await {
        Ok(listing) => {
            add_leads(&mut found.leads, &listing.logs);
            let is_all_asked = listing.asked_from < listing.whole_from;
            let stride = stride_after(head.number + 1 - listing.asked_from, listing.logs.len());
            Frontier { block: listing.whole_from, stride, is_at_end: is_all_asked }
        }
        // The search then works backwards from the head, in steps that start small.
        Err(error) if is_too_much(&error) => {
            failure = Some(error);
            Frontier { block: head.number + 1, stride: 4, is_at_end: false }
        }
        Err(error) => return Err(error),
    };
    let joined = earlier.iter().map(|earlier| match earlier {
        Some(earlier) if newest.block <= earlier.block + 1 => match earlier.reach {
            Reach::Since(frontier) if frontier.block > newest.block => Reach::Since(newest),
            reach => reach,
        },
        _ => Reach::Since(newest),
    });
    let mut reaches: Vec<Reach> = joined.collect();

    let frontiers = reaches.iter().filter_map(|reach| match reach {
        Reach::Since(frontier) => Some(*frontier),
        _ => None,
    });
    if let Some(mut frontier) = frontiers.max_by_key(|frontier| frontier.block) {
        go_back(quest, &query, head, &mut frontier, &mut found.leads).await;
        for reach in &mut reaches {
            *reach = advanced(*reach, frontier);
        }
        if let Some(error) = failure.filter(|_| frontier.block > head.number) {
            found.failed = Found::failure(quest.kinds, &error).failed;
        }
    }
    found.searched = quest.kinds.iter().copied().zip(reaches).collect();
    Ok(found)
}

/// `reach`, once the logs from `frontier` on have been read too.
fn advanced(reach: Reach, frontier: Frontier) -> Reach {
    match reach {
        Reach::Since(own) if own.block.min(frontier.block) <= FIRST_BLOCK => Reach::All,
        Reach::Since(own) if own.block >= frontier.block => Reach::Since(frontier),
        reach => reach,
    }
}

/// Moves `frontier` back. A node that limits ranges would take thousands of calls, and is not asked.
async fn go_back(
    quest: Quest<'_>,
    query: &LogQuery<'_>,
    head: &Header,
    frontier: &mut Frontier,
    leads: &mut Leads,
) {
    let node = query.nodes(head.number).swap_remove(0);
    let oldest = node.known_log_depth().map_or(0, |depth| (head.number + 1).saturating_sub(depth));
    let oldest = oldest.max(FIRST_BLOCK);
    for _ in 0..MAX_STEPS {
        let is_worth_it = frontier.block > oldest
            && !frontier.is_at_end
            && node.log_range().is_none()
            && !leads.crowded.contains(&Kind::Tokens);
        if !is_worth_it || Instant::now() >= quest.until {
            return;
        }
        let first = frontier.block.saturating_sub(frontier.stride).max(oldest);
        let width = frontier.block - first;
        match quest.in_time(older(query, &node, head, first, frontier.block - 1)).await {
            Ok((logs, coverage)) => {
                add_leads(leads, &logs);
                frontier.stride = stride_after(width, logs.len());
                match coverage {
                    Coverage::Whole => frontier.block = first,
                    _ => frontier.is_at_end = true,
                }
            }
            Err(error) if is_too_much(&error) && width > 1 => frontier.stride = width.div_ceil(8),
            Err(error) => {
                tracing::debug!("an account's older logs cannot be read: {error}");
                let is_lasting = matches!(&error, SourceError::Rpc(it) if it.fault.is_pruned());
                if is_lasting || is_too_much(&error) {
                    frontier.is_at_end = true;
                }
                return;
            }
        }
    }
}

async fn older(
    query: &LogQuery<'_>,
    node: &Node,
    head: &Header,
    first: u64,
    last: u64,
) -> Result<(Vec<Log>, Coverage), SourceError> {
    let blocks = first..=last;
    let listed = query.list(node, head, std::slice::from_ref(&blocks)).await;
    let logs = listed.inspect_err(|error| node.learn_from(&error.fault, &blocks))?;
    Ok((logs, node.coverage(first, head.number).await?))
}

/// The next range is the wider the emptier this one was.
fn stride_after(width: u64, logs: usize) -> u64 {
    let growth = match logs {
        0..100 => 64,
        100..2_000 => 4,
        _ => 1,
    };
    width.max(1).saturating_mul(growth)
}

/// Whether a smaller range may do. Our own deadline is the only cause that is not the node's.
fn is_too_much(error: &SourceError) -> bool {
    let SourceError::Rpc(error) = error else { return true };
    error.fault.is_timeout()
        || matches!(error.fault, Fault::TooMuch { .. } | Fault::Unreachable(HttpError::TooLarge(_)))
}

/// One filter for each place in which a log names the account.
fn filters(account: Address, kinds: &[Kind]) -> Vec<LogFilter> {
    let receipts = nft::logs(0, Address::ZERO);
    let mut filters = Vec::new();
    // The transfers of ERC-20 and ERC-721 differ only in their number of topics.
    if kinds.contains(&Kind::Tokens) || kinds.contains(&Kind::Nfts) {
        filters.push((2, receipts.filter_at(2)));
    }
    if kinds.contains(&Kind::Nfts) {
        let runs = nft::run_logs(0, Address::ZERO);
        filters.push((3, LogFilter::union([receipts.filter_at(3), runs.filter_at(3)])));
    }
    if kinds.contains(&Kind::Governors) {
        filters.push((1, governor::logs(0, Address::ZERO).filter_at(1)));
    }
    let about_account = |(place, filter): (usize, LogFilter)| {
        filter.of_any_contract().with_topic(place, account.into_word())
    };
    filters.into_iter().map(about_account).collect()
}

/// Adds what `logs` mention, the newest first.
fn add_leads(leads: &mut Leads, logs: &[Log]) {
    for log in logs.iter().rev() {
        let mut suggest = |candidate| leads.suggest(candidate, FoundBy::Logs);
        match (nft::received_ids(log), log.topics.len()) {
            (Some(mut ids), _) => {
                ids.sort_unstable();
                ids.dedup();
                ids.iter().take(MAX_IDS).for_each(|&id| suggest(Candidate::Nft(log.address, id)));
                leads.crowded.extend((ids.len() > MAX_IDS).then_some(Kind::Nfts));
            }
            (None, 3) => suggest(Candidate::Token(log.address)),
            (None, 2) => suggest(Candidate::Governor(log.address)),
            _ => {}
        }
    }
}
