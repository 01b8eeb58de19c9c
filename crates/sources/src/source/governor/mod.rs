//! Voting power and votes in OpenZeppelin Governors and Governor Bravos.

mod standing;

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolEvent, SolValue, sol};
use async_trait::async_trait;
use futures::{TryFutureExt, future::try_join_all, join, try_join};
use mcp3_indexer::follow::{AccountLogs, EventKind};
use mcp3_mco::Scope;
use mcp3_net::rpc::At;
use mcp3_store::Event;
use serde_json::{Value, json};
pub(crate) use standing::Standing;

use super::{Findings, Query, Source, SourceError};
use crate::{amount::approximate, history::Wanted, section::MAX_VOTES, view::View};

sol! {
    event VoteCast(address indexed voter, uint256 proposal, uint8 support, uint256 weight, string reason);
    event VoteCastWithParams(address indexed voter, uint256 proposal, uint8 support, uint256 weight, string reason, bytes params);
}

/// The reason that follows the first three words is a stranger's essay, and is not kept.
const VOTES: &[EventKind] = &[
    EventKind { signature: VoteCast::SIGNATURE_HASH, topics: 2, account: 1, data_bytes: 96 },
    EventKind {
        signature: VoteCastWithParams::SIGNATURE_HASH,
        topics: 2,
        account: 1,
        data_bytes: 96,
    },
];

pub(crate) fn logs(chain_id: u64, governor: Address) -> AccountLogs {
    AccountLogs::new("governor", chain_id, governor, VOTES)
}

pub(crate) struct Governors;

#[async_trait]
impl Source for Governors {
    fn name(&self) -> &'static str {
        "governor"
    }

    fn scope(&self) -> Scope {
        Scope::Dao
    }

    fn lists(&self) -> &'static [&'static str] {
        &["memberships", "recent_votes"]
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        if query.chain.governors.is_empty() {
            return Ok(Findings::default());
        }
        query
            .at_block(self.name(), query.chain, 0, |view| async move {
                let governors: Vec<_> = query
                    .chain
                    .governors
                    .iter()
                    .map(|governor| activity(view, query, governor.address))
                    .collect();
                Ok(try_join_all(governors).await?.into_iter().collect())
            })
            .await
    }
}

async fn activity(
    view: &View,
    query: Query<'_>,
    governor: Address,
) -> Result<Findings, SourceError> {
    let cast = Wanted {
        logs: logs(view.chain_id(), governor),
        account: query.account,
        actors: None,
        limit: MAX_VOTES,
    };
    let standing = Standing::read(view, governor, query.account).err_into::<SourceError>();
    let (standing, history) = try_join!(standing, cast.read(query.store(), view).err_into())?;
    let Some(standing) = standing else {
        return Ok(Findings::gap(
            "governor",
            governor,
            "it does not answer as a governor with a voting token",
        ));
    };
    let votes: Vec<_> = history.events.iter().map(|event| vote(view, &standing, event)).collect();
    let (membership, votes) =
        join!(standing.membership(view, !history.events.is_empty()), try_join_all(votes));

    let findings = Findings {
        truncated: Vec::from_iter(history.cut.then_some("recent_votes")),
        lagging: Vec::from_iter(history.lag),
        ..Findings::default()
    };
    Ok(findings.with("memberships", Vec::from_iter(membership)).with("recent_votes", votes?))
}

/// The entry for `recent_votes`.
pub(crate) async fn vote(
    view: &View,
    standing: &Standing,
    event: &Event,
) -> Result<Value, SourceError> {
    let (proposal, support, weight) = <(U256, U256, U256)>::abi_decode_params(&event.data)
        .map_err(|_| "a vote cannot be decoded")?;
    let timestamp = match event.timestamp {
        Some(timestamp) => timestamp,
        None => {
            view.header(At::Hash(event.block_hash))
                .await?
                .ok_or("the node lacks the block of a vote")?
                .timestamp
        }
    };
    let vote = match support.saturating_to::<u16>() {
        0 => "no",
        1 => "yes",
        2 => "abstain",
        255 => "fractional",
        _ => "other",
    };
    Ok(json!({
        "source": "governor",
        "dao_name": standing.name,
        "contract": standing.governor.to_string(),
        "proposal_id": proposal.to_string(),
        "vote": vote,
        "voting_power": approximate(weight, standing.decimals),
        "voting_power_raw": weight.to_string(),
        "block_number": event.position.block_number,
        "timestamp": timestamp,
    }))
}
