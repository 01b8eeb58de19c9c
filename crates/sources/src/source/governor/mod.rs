//! Voting power and votes in OpenZeppelin Governors and Governor Bravos.

mod ballots;
mod standing;

use async_trait::async_trait;
pub(crate) use ballots::{Ballot, VOTE_SIGNATURES, logs, override_logs};
use futures::{TryFutureExt, future::try_join_all, join, try_join};
use mcp3_facts::{Facts, List, MAX_VOTES};
use mcp3_mco::Scope;
pub(crate) use standing::{Stake, Standing, is_overridable};

use super::{Findings, Query, Source, SourceError};
use crate::{
    Deployment,
    history::{self, History, Wanted},
    view::View,
};

/// How many overrides of an account's votes are read. A large delegate can have many for each.
const MAX_OVERRIDES: usize = 2_000;

pub(crate) struct Governors;

#[async_trait]
impl Source for Governors {
    fn name(&self) -> &'static str {
        "governor"
    }

    fn scope(&self) -> Scope {
        Scope::Dao
    }

    fn doubt(&self, facts: &mut Facts) {
        facts.dao.memberships.doubt();
        facts.dao.recent_votes.doubt();
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        if query.chain.governors.is_empty() {
            return Ok(Findings::default());
        }
        query.at_block(self.name(), query.chain, 0, |view| governors(view, query)).await
    }
}

async fn governors(view: &View, query: Query<'_>) -> Result<Findings, SourceError> {
    let governors = &query.chain.governors;
    let votes = |&contract: &Deployment| {
        let logs = logs(view.chain_id(), contract.address);
        Wanted { logs, contract, place: 1, actors: None, limit: MAX_VOTES }
    };
    let wanted: Vec<_> = governors.iter().map(votes).collect();
    let standings: Vec<_> =
        governors.iter().map(|it| Standing::read(view, it.address, query.account)).collect();
    let (standings, histories) = try_join!(
        try_join_all(standings).err_into::<SourceError>(),
        history::read(view, query.asker(), &wanted)
    )?;

    let mut activities = Vec::new();
    for ((&governor, standing), votes) in governors.iter().zip(standings).zip(histories) {
        activities.push(activity(view, query, governor, standing, votes));
    }
    Ok(try_join_all(activities).await?.into_iter().collect())
}

async fn activity(
    view: &View,
    query: Query<'_>,
    contract: Deployment,
    standing: Option<Standing>,
    votes: History,
) -> Result<Findings, SourceError> {
    let Some(standing) = standing else {
        let cause = "it does not answer as a governor with a voting token";
        return Ok(Findings::gap("governor", contract.address, cause));
    };
    let mut overrides = History::default();
    if standing.is_overridable {
        let logs = override_logs(view.chain_id(), contract.address);
        let wanted = Wanted { logs, contract, place: 1, actors: None, limit: MAX_OVERRIDES };
        overrides = wanted.read(view, query.asker()).await?;
    }
    let mut ballots = Ballot::count(votes.events.iter().chain(&overrides.events))?;
    let has_voted = ballots.iter().any(Ballot::had_weight);
    // A vote's weight is known only if every later override is.
    let known_from =
        if overrides.lag.is_some() { u64::MAX } else { overrides.whole_from.unwrap_or(0) };
    ballots.retain(|ballot| ballot.event.position.block_number >= known_from);
    let is_cut = votes.is_cut() || overrides.is_cut() || ballots.len() > MAX_VOTES;

    let entries: Vec<_> =
        ballots.iter().take(MAX_VOTES).map(|it| it.entry(view, &standing)).collect();
    let (membership, entries) = join!(standing.membership(view, has_voted), try_join_all(entries));
    let mut findings = Findings {
        truncated: Vec::from_iter(is_cut.then_some("recent_votes")),
        lagging: Vec::from_iter(votes.lag.clone().or(overrides.lag.clone())),
        ..Findings::default()
    };
    findings.facts.dao.memberships = List::whole(Vec::from_iter(membership));
    findings.facts.dao.recent_votes = List::whole(entries?);
    Ok(findings)
}
