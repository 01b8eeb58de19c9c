//! The votes that an account has cast, from a governor's logs.

use alloy_primitives::{Address, B256, U256};
use alloy_sol_types::{SolEvent, SolValue, sol};
use mcp3_facts::{Fact, Vote};
use mcp3_indexer::follow::{AccountLogs, EventKind};
use mcp3_net::rpc::At;
use mcp3_store::Event;

use super::Standing;
use crate::{error::SourceError, view::View};

sol! {
    event VoteCast(address indexed voter, uint256 proposal, uint8 support, uint256 weight, string reason);
    event VoteCastWithParams(address indexed voter, uint256 proposal, uint8 support, uint256 weight, string reason, bytes params);

    event OverrideVoteCast(address indexed voter, uint256 proposal, uint8 support, uint256 weight, string reason);
    event VoteReduced(address indexed delegate, uint256 proposal, uint8 support, uint256 weight);
}

/// The reason that follows the first three words is a stranger's essay, and is not kept.
const fn kind(signature: B256) -> EventKind {
    EventKind { signature, topics: 2, account: 1, data_bytes: 96 }
}

pub(crate) const VOTE_SIGNATURES: [B256; 2] =
    [VoteCast::SIGNATURE_HASH, VoteCastWithParams::SIGNATURE_HASH];
const VOTES: &[EventKind] = &[kind(VOTE_SIGNATURES[0]), kind(VOTE_SIGNATURES[1])];
/// Those of OpenZeppelin's `GovernorCountingOverridable`, where a holder can outvote its delegate.
const OVERRIDES: &[EventKind] =
    &[kind(OverrideVoteCast::SIGNATURE_HASH), kind(VoteReduced::SIGNATURE_HASH)];

pub(crate) fn logs(chain_id: u64, governor: Address) -> AccountLogs {
    AccountLogs::new("governor", chain_id, governor, VOTES)
}

pub(crate) fn override_logs(chain_id: u64, governor: Address) -> AccountLogs {
    AccountLogs::new("governor-overrides", chain_id, governor, OVERRIDES)
}

/// One vote, with the weight that it still has.
pub(crate) struct Ballot<'a> {
    pub(crate) event: &'a Event,
    proposal: U256,
    support: U256,
    weight: U256,
    /// What overrides have taken of it since.
    overridden: U256,
}

impl<'a> Ballot<'a> {
    /// The votes among one account's `events`, newest first, less what others have overridden.
    pub(crate) fn count(
        events: impl IntoIterator<Item = &'a Event>,
    ) -> Result<Vec<Self>, SourceError> {
        let decode = |event: &'a Event| {
            let (proposal, support, weight) = <(U256, U256, U256)>::abi_decode_params(&event.data)
                .map_err(|_| "a vote cannot be decoded")?;
            Ok::<_, SourceError>(Self { event, proposal, support, weight, overridden: U256::ZERO })
        };
        let all: Vec<Self> = events.into_iter().map(decode).collect::<Result<_, _>>()?;
        let (reductions, mut ballots): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|it| it.event.topics[0] == VoteReduced::SIGNATURE_HASH);
        for reduction in reductions {
            let is_reduced = |it: &&mut Self| {
                it.proposal == reduction.proposal
                    && it.event.topics[0] != OverrideVoteCast::SIGNATURE_HASH
            };
            if let Some(ballot) = ballots.iter_mut().find(is_reduced) {
                ballot.overridden = ballot.overridden.saturating_add(reduction.weight);
            }
        }
        ballots.sort_by_key(|ballot| std::cmp::Reverse(ballot.event.position));
        Ok(ballots)
    }

    /// Anyone can cast a vote without weight, so it shows nothing.
    pub(super) fn had_weight(&self) -> bool {
        !self.weight.is_zero()
    }

    /// The entry for `recent_votes`.
    pub(crate) async fn entry(
        &self,
        view: &View,
        standing: &Standing,
    ) -> Result<Vote, SourceError> {
        let timestamp = match self.event.timestamp {
            Some(timestamp) => timestamp,
            None => {
                let header = view.header(At::Hash(self.event.block_hash)).await?;
                header.ok_or("the node lacks the block of a vote")?.timestamp
            }
        };
        let vote = match self.support.saturating_to::<u16>() {
            0 => "no",
            1 => "yes",
            2 => "abstain",
            255 => "fractional",
            _ => "other",
        };
        let proposal = self.proposal.to_string();
        let mut entry = Vote::new(standing.dao(), proposal, Some(vote.into()), timestamp);
        entry.block_number = Fact::Known(self.event.position.block_number);
        Ok(entry.with_power(self.weight.saturating_sub(self.overridden), standing.stake.decimals))
    }
}
