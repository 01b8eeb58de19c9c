//! The `dao` section, which the schema `dao-voting` describes.

use std::cmp::Reverse;

use alloy_primitives::{Address, ChainId, U256};
use mcp3_input::{address::optionally_checksummed, schema::AddressText};
use merge::Merge;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Block, Discovery, Fact, Gaps, List, Uint, Unlisted, Votes};

const MAX_MEMBERSHIPS: usize = 100;
/// How many votes a section lists.
pub const MAX_VOTES: usize = 20;

/// An account's activity, among the DAOs that the gateway reads.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema, Merge)]
#[non_exhaustive]
pub struct Dao {
    /// The EIP-155 chain id.
    #[merge(skip)]
    pub chain_id: ChainId,
    /// The block at which the governors were read.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub block: Fact<Block>,
    /// The governors whose token or voting power the account holds, and its Snapshot spaces.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub memberships: List<Membership>,
    /// The account's votes, newest first.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub recent_votes: List<Vote>,
    /// Memberships of other governors. Their votes are not read, so none has the role voter.
    #[serde(default, skip_serializing_if = "List::is_unknown")]
    pub unlisted_memberships: List<Unlisted<Membership>>,
    /// How the governors that it has voted in were searched for, if they were.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub discovery: Fact<Discovery>,
    /// What it may lack.
    #[serde(flatten)]
    pub gaps: Gaps,
}

impl Dao {
    pub(crate) fn limit(&mut self) {
        self.recent_votes.sort_by_key(|vote| Reverse(vote.timestamp));
        self.gaps.limit("memberships", &mut self.memberships, MAX_MEMBERSHIPS);
        self.gaps.limit("recent_votes", &mut self.recent_votes, MAX_VOTES);
        self.gaps.limit("unlisted_memberships", &mut self.unlisted_memberships, MAX_MEMBERSHIPS);
        self.gaps.tidy();
    }
}

/// Where a DAO votes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DaoSource {
    /// In a contract.
    Governor,
    /// On Snapshot.
    Snapshot,
}

/// The DAO that an entry is about.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Organisation {
    /// Where it votes.
    pub source: DaoSource,
    /// Its name, which anyone can choose.
    pub dao_name: Option<String>,
    /// The governor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[serde(serialize_with = "optionally_checksummed")]
    #[schemars(with = "AddressText")]
    pub contract: Option<Address>,
    /// The Snapshot space's id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub space: Option<String>,
    /// Whether Snapshot has verified the space. Anyone can create one under any name.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub verified: Fact<Option<bool>>,
}

impl Organisation {
    /// A governor on chain.
    pub fn governor(contract: Address, dao_name: Option<String>) -> Self {
        let source = DaoSource::Governor;
        Self { source, dao_name, contract: Some(contract), space: None, verified: Fact::Unknown }
    }

    /// A space on Snapshot.
    pub fn space(id: String, dao_name: Option<String>, verified: Option<bool>) -> Self {
        let source = DaoSource::Snapshot;
        Self { source, dao_name, contract: None, space: Some(id), verified: Fact::Known(verified) }
    }
}

/// An account's place in one DAO.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Membership {
    /// The DAO.
    #[serde(flatten)]
    pub dao: Organisation,
    /// In a governor: holder (of its token), delegator (to another), delegate (of another), voter. On
    /// Snapshot: follower, voter, author, moderator, admin.
    pub roles: Vec<String>,
    /// In whole votes, rounded to a double. Compare with voting_power_raw.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub voting_power: Fact<Votes>,
    /// The exact voting power in base units.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub voting_power_raw: Fact<Uint>,
    /// In a governor, the day on which the account first had voting power. On Snapshot, that of its
    /// first vote or follow.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub member_since: Fact<Day>,
}

impl Membership {
    /// A membership of which only the roles are known.
    pub fn new(dao: Organisation, roles: Vec<String>) -> Self {
        Self {
            dao,
            roles,
            voting_power: Fact::Unknown,
            voting_power_raw: Fact::Unknown,
            member_since: Fact::Unknown,
        }
    }

    /// Sets the voting power, given in base units of a token with `decimals`.
    pub fn with_power(mut self, base_units: U256, decimals: u8) -> Self {
        self.voting_power = Fact::Known(Votes::of(Uint(base_units), decimals));
        self.voting_power_raw = Fact::Known(Uint(base_units));
        self
    }
}

/// One vote that an account has cast.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Vote {
    /// The DAO.
    #[serde(flatten)]
    pub dao: Organisation,
    /// The proposal.
    pub proposal_id: String,
    /// A Snapshot proposal's title. It is a stranger's text.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub title: Fact<String>,
    /// A Snapshot proposal's voting type.
    #[serde(rename = "type", default, skip_serializing_if = "Fact::is_unknown")]
    pub voting_type: Fact<Option<String>>,
    /// In a governor: yes, no, abstain, fractional or other. On Snapshot: the labels of the choices, or
    /// null while the vote is encrypted.
    pub vote: Option<String>,
    /// A Snapshot vote's choices, in ranked order or by share.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub choices: Fact<Option<Vec<Choice>>>,
    /// In whole votes, rounded to a double. Compare with voting_power_raw.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub voting_power: Fact<Votes>,
    /// The vote's exact weight in base units.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub voting_power_raw: Fact<Uint>,
    /// The block of a vote in a governor.
    #[serde(default, skip_serializing_if = "Fact::is_unknown")]
    pub block_number: Fact<u64>,
    /// Unix time.
    pub timestamp: u64,
}

impl Vote {
    /// A vote of unknown weight.
    pub fn new(
        dao: Organisation,
        proposal_id: String,
        vote: Option<String>,
        timestamp: u64,
    ) -> Self {
        Self {
            dao,
            proposal_id,
            title: Fact::Unknown,
            voting_type: Fact::Unknown,
            vote,
            choices: Fact::Unknown,
            voting_power: Fact::Unknown,
            voting_power_raw: Fact::Unknown,
            block_number: Fact::Unknown,
            timestamp,
        }
    }

    /// Sets the weight, given in base units of a token with `decimals`.
    pub fn with_power(mut self, base_units: U256, decimals: u8) -> Self {
        self.voting_power = Fact::Known(Votes::of(Uint(base_units), decimals));
        self.voting_power_raw = Fact::Known(Uint(base_units));
        self
    }
}

/// One choice of a vote on Snapshot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Choice {
    /// The proposal's words for it.
    pub label: String,
    /// For weighted and quadratic votes: its share, from 0 to 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub share: Option<f64>,
}

/// A day in UTC, as YYYY-MM-DD.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[schemars(inline, extend("format" = "date"))]
pub struct Day(String);

impl Day {
    /// The day of a Unix time, which is unknown past the year 9999.
    pub fn of(unix: u64) -> Fact<Self> {
        let moment = i64::try_from(unix).ok().map(time::OffsetDateTime::from_unix_timestamp);
        match moment {
            Some(Ok(moment)) => Fact::Known(Self(moment.date().to_string())),
            _ => Fact::Unknown,
        }
    }

    /// Its text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}
