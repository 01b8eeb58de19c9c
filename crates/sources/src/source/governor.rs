//! Voting power and votes in OpenZeppelin Governors.

use alloy_primitives::U256;
use alloy_sol_types::{SolEvent, SolValue, sol};
use async_trait::async_trait;
use futures::{
    future::{join_all, try_join_all},
    try_join,
};
use mcp3_mco::Scope;
use mcp3_net::rpc::{At, Header, LogFilter, Request};
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, label};
use crate::{Deployment, amount::approximate};

const MAX_VOTES: usize = 20;

sol! {
    event VoteCast(address indexed voter, uint256 proposal, uint8 support, uint256 weight, string reason);
    event VoteCastWithParams(address indexed voter, uint256 proposal, uint8 support, uint256 weight, string reason, bytes params);

    function name() returns (string);
    function token() returns (address);
    function decimals() returns (uint8);
    function getVotes(address account) returns (uint256);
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

    async fn read(&self, query: &Query<'_>) -> Result<Findings, SourceError> {
        let mut findings = Findings::default();
        if query.chain.governors.is_empty() {
            return Ok(findings);
        }
        let (mut memberships, mut votes) = (Vec::new(), Vec::new());
        let read =
            join_all(query.chain.governors.iter().map(|&governor| activity(query, governor))).await;
        for (governor, read) in query.chain.governors.iter().zip(read) {
            match read {
                Ok((membership, more, complete)) => {
                    memberships.extend(membership);
                    votes.extend(more);
                    findings.truncated.extend((!complete).then_some("recent_votes"));
                }
                Err(error) => {
                    tracing::warn!("governor {}: {error}", governor.address);
                    findings.unavailable.push(format!("governor:{}", governor.address));
                }
            }
        }
        votes.sort_by_key(|vote| std::cmp::Reverse(vote["timestamp"].as_u64()));
        Ok(findings.with("memberships", memberships).with("recent_votes", votes))
    }
}

/// The account's membership if it has one, its latest votes, and whether those are all.
async fn activity(
    query: &Query<'_>,
    governor: Deployment,
) -> Result<(Option<Value>, Vec<Value>, bool), SourceError> {
    let (view, account, address) = (query.view().await?, query.account, governor.address);
    let cast =
        LogFilter::new(address, [VoteCast::SIGNATURE_HASH, VoteCastWithParams::SIGNATURE_HASH])
            .indexed::<0>(account.into_word());
    let (name, token, logs) = try_join!(
        view.call(address, nameCall {}),
        view.call(address, tokenCall {}),
        view.logs(&cast, governor.from_block)
    )?;
    let token = token.ok_or(SourceError::Unreadable("it does not answer token()"))?;
    let latest = logs.iter().rev().take(MAX_VOTES);
    let (power, decimals, blocks) = try_join!(
        view.call(token, getVotesCall { account }),
        view.call(token, decimalsCall {}),
        try_join_all(
            latest
                .clone()
                .map(|log| view.request::<Header>(Request::header(At::Hash(log.block_hash))))
        ),
    )?;
    let power = power.ok_or(SourceError::Unreadable("its token does not answer getVotes"))?;
    let (name, decimals) = (name.as_deref().map(label), decimals.unwrap_or(0));

    let mut votes = Vec::new();
    for (log, block) in latest.zip(blocks) {
        let (proposal, support, weight) = <(U256, U256, U256)>::abi_decode_params(&log.data)
            .map_err(|_| SourceError::Unreadable("a vote cannot be decoded"))?;
        let vote =
            ["no", "yes", "abstain"].get(support.saturating_to::<usize>()).unwrap_or(&"other");
        votes.push(json!({
            "dao_name": name,
            "contract": address.to_string(),
            "proposal_id": proposal.to_string(),
            "vote": vote,
            "voting_power": approximate(weight, decimals),
            "voting_power_raw": weight.to_string(),
            "timestamp": block.timestamp,
        }));
    }
    let membership = (!power.is_zero() || !votes.is_empty()).then(|| {
        json!({
            "dao_name": name,
            "contract": address.to_string(),
            "roles": if votes.is_empty() { &[][..] } else { &["voter"] },
            "voting_power": approximate(power, decimals),
            "voting_power_raw": power.to_string(),
        })
    });
    Ok((membership, votes, logs.len() <= MAX_VOTES))
}
