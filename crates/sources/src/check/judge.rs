//! Reading the leaves of a rule side by side, and no more of them than its answer needs.

use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use alloy_primitives::Address;
use futures::{FutureExt, StreamExt, TryFutureExt, future::BoxFuture, stream::FuturesUnordered};
use mcp3_facts::{Answer, Condition, Rule};
use mcp3_mco::Scope;
use tokio::{
    sync::OnceCell,
    time::{Instant, timeout_at},
};

use super::{
    delegated::{Delegators, MAX_SHARES},
    leaf::{Doubt, Placed},
};
use crate::view::Views;

/// Logs cost more than state, so they are asked for only once the state has left the answer open, or
/// has had this long to settle it.
const HEAD_START: Duration = Duration::from_secs(1);

/// A leaf, ready to be read, or why it cannot be.
pub(crate) type Prepared<'a> = Result<(Placed<'a>, Views<'a>), Doubt>;

/// A leaf's place in the rule, and its answer. `None` if that takes its logs.
type Step = (usize, Result<Option<bool>, Doubt>);

/// What each leaf has come to.
pub(crate) struct Outcomes {
    pub(crate) leaves: Vec<Result<bool, Doubt>>,
    /// The cold wallets that were read, each with the scopes that it had left open.
    pub(crate) cold_wallets: Vec<(Address, Scope)>,
}

impl Outcomes {
    pub(crate) fn answer(&self, rule: &Rule) -> Answer {
        let answer = |it: &Result<bool, _>| it.as_ref().map_or(Answer::Unknown, |&it| it.into());
        rule.decide(&self.leaves.iter().map(answer).collect::<Vec<_>>())
    }
}

/// Reads `leaves`, which are those of `rule`. A chain that is slow does not hold up an answer that the
/// others have settled.
pub(crate) async fn judge(
    rule: &Rule,
    leaves: &[Prepared<'_>],
    account: Address,
    patience: Duration,
) -> Outcomes {
    let late = Doubt::Unread(format!("no answer within {patience:?}").into());
    let mut outcomes = Outcomes { leaves: vec![Err(late); leaves.len()], cold_wallets: Vec::new() };
    let registries: Vec<_> = leaves.iter().map(|_| OnceCell::new()).collect();
    let cold_wallets = Mutex::default();
    let delegated = leaves.iter().flatten().filter(|(placed, _)| placed.leaf.delegated).count();
    let delegators = |views: Views<'_>| {
        let is_alike = |it: &Prepared<'_>| {
            it.as_ref().is_ok_and(|(_, other)| std::ptr::eq(other.state, views.state))
        };
        let wallets = &registries[leaves.iter().position(is_alike).unwrap_or(0)];
        Delegators { wallets, most: MAX_SHARES / delegated.max(1), read: &cold_wallets }
    };

    let mut reads: FuturesUnordered<BoxFuture<'_, Step>> = FuturesUnordered::new();
    for (index, leaf) in leaves.iter().enumerate() {
        let read = match *leaf {
            Ok((placed, views)) if placed.leaf.delegated && !is_all_logs(placed) => {
                placed.with_delegators(views, account, delegators(views)).map_ok(Some).boxed()
            }
            Ok((placed, views)) => placed.by_state(views.state, account).boxed(),
            Err(ref doubt) => {
                outcomes.leaves[index] = Err(doubt.clone());
                continue;
            }
        };
        reads.push(read.map(move |it| (index, it)).boxed());
    }

    let start = Instant::now();
    let mut waiting_for_logs: Vec<usize> = Vec::new();
    while outcomes.answer(rule) == Answer::Unknown && start.elapsed() < patience {
        if reads.is_empty() || start.elapsed() >= HEAD_START {
            for index in waiting_for_logs.drain(..) {
                let Ok((placed, views)) = leaves[index] else { continue };
                let read = match placed.leaf.delegated {
                    true => placed.with_delegators(views, account, delegators(views)).boxed(),
                    false => placed.by_logs(views, account).boxed(),
                };
                reads.push(read.map(move |it| (index, it.map(Some))).boxed());
            }
        }
        let wait = if waiting_for_logs.is_empty() { patience } else { HEAD_START.min(patience) };
        match timeout_at(start + wait, reads.next()).await {
            Ok(Some((index, step))) => match step.transpose() {
                Some(outcome) => outcomes.leaves[index] = outcome,
                None => waiting_for_logs.push(index),
            },
            Ok(None) => break,
            Err(_) => {}
        }
    }
    drop(reads);
    outcomes.cold_wallets = cold_wallets.into_inner().unwrap_or_else(PoisonError::into_inner);
    outcomes
}

fn is_all_logs(placed: Placed<'_>) -> bool {
    matches!(placed.leaf.condition, Condition::Attestation { .. })
}
