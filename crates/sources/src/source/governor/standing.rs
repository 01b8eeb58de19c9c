//! What a governor and its token say about an account at one block.

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, sol};
use futures::try_join;
use mcp3_facts::{Day, Decimal, Fact, Membership, Organisation, contracts::roles};
use mcp3_net::rpc::RpcError;

use crate::{
    source::name_of,
    view::{Call, View},
};

sol! {
    function name() returns (string);
    function token() returns (address);
    function comp() returns (address);
    function uni() returns (address);
    function COUNTING_MODE() returns (string);

    function decimals() returns (uint8);
    function balanceOf(address account) returns (uint256);
    function delegates(address account) returns (address);
    function getVotes(address account) returns (uint256);
    function getCurrentVotes(address account) returns (uint256);
    function checkpoints(address account, uint32 index) returns (uint64 timepoint, uint256 votes);
    function CLOCK_MODE() returns (string);
}

pub(crate) struct Standing {
    governor: Address,
    name: Option<String>,
    /// Whether a holder can take its weight out of its delegate's vote.
    pub(crate) is_overridable: bool,
    pub(super) stake: Stake,
    roles: Vec<String>,
    /// When the account first had voting power.
    empowered: Option<Moment>,
}

enum Moment {
    Time(u64),
    Block(u64),
}

/// An account's part in a governor's token.
pub(crate) struct Stake {
    power: U256,
    balance: U256,
    pub(super) decimals: u8,
}

impl Stake {
    fn new(power: U256, balance: Option<U256>, decimals: Option<u8>) -> Self {
        Self { power, balance: balance.unwrap_or_default(), decimals: decimals.unwrap_or(0) }
    }

    /// It takes one round, whether or not the governor has been seen before. `None` as for
    /// [`Standing::read`].
    pub(crate) async fn read(
        view: &View,
        governor: Address,
        account: Address,
    ) -> Result<Option<Self>, RpcError> {
        let (oz, compound, uniswap) = try_join!(
            Self::through(view, governor, tokenCall {}, account),
            Self::through(view, governor, compCall {}, account),
            Self::through(view, governor, uniCall {}, account),
        )?;
        Ok(oz.or(compound).or(uniswap).flatten())
    }

    /// `None` if `getter` names no token, and `Some(None)` if that token counts no votes.
    async fn through<G: SolCall>(
        view: &View,
        governor: Address,
        getter: G,
        account: Address,
    ) -> Result<Option<Option<Self>>, RpcError> {
        let (token, votes, current_votes, balance, decimals) = try_join!(
            view.outcome(Call::new(governor, &getter)),
            view.outcome(Call::via(governor, &getter, &getVotesCall { account })),
            view.outcome(Call::via(governor, &getter, &getCurrentVotesCall { account })),
            view.outcome(Call::via(governor, &getter, &balanceOfCall { account })),
            view.outcome(Call::via(governor, &getter, &decimalsCall {})),
        )?;
        let power =
            votes.decode::<getVotesCall>().or(current_votes.decode::<getCurrentVotesCall>());
        let stake = power.map(|power| {
            Self::new(power, balance.decode::<balanceOfCall>(), decimals.decode::<decimalsCall>())
        });
        Ok(token.decode::<G>().map(|_| stake))
    }

    /// The one meaning of "member": the account has voting power, or holds the token. That is told from
    /// the state alone, so it is known also where the votes are not.
    pub(crate) fn is_member(&self) -> bool {
        !(self.power.is_zero() && self.balance.is_zero())
    }

    /// The voting power in base units, and the token's decimals.
    pub(crate) fn power(&self) -> (U256, u8) {
        (self.power, self.decimals)
    }

    /// The voting power in whole votes.
    pub(crate) fn votes(&self) -> Decimal {
        Decimal::of(self.power, self.decimals)
    }
}

impl Standing {
    /// `None` if the address does not answer as a governor with a voting token.
    pub(crate) async fn read(
        view: &View,
        governor: Address,
        account: Address,
    ) -> Result<Option<Self>, RpcError> {
        let known_token = view.hints().voting_tokens.get(&governor).copied();
        if let Some(token) = known_token {
            view.expect(vec![
                Call::new(token, &getVotesCall { account }),
                Call::new(token, &getCurrentVotesCall { account }),
                Call::new(token, &decimalsCall {}),
                Call::new(token, &balanceOfCall { account }),
                Call::new(token, &delegatesCall { account }),
                Call::new(token, &checkpointsCall { account, index: 0 }),
                Call::new(token, &CLOCK_MODECall {}),
            ]);
        }
        // OpenZeppelin's getter, Compound's, and that of Uniswap's fork of Bravo.
        let (is_overridable, name, oz, compound, uniswap) = try_join!(
            is_overridable(view, governor),
            view.outcome(Call::new(governor, &nameCall {})),
            view.call(governor, tokenCall {}),
            view.call(governor, compCall {}),
            view.call(governor, uniCall {}),
        )?;
        let Some(token) = oz.or(compound).or(uniswap) else { return Ok(None) };
        view.hints().voting_tokens.insert(governor, token);
        let (votes, current_votes, decimals, balance, delegate, first, clock, counts_own_blocks) =
            try_join!(
                view.call(token, getVotesCall { account }),
                view.call(token, getCurrentVotesCall { account }),
                view.call(token, decimalsCall {}),
                view.call(token, balanceOfCall { account }),
                view.call(token, delegatesCall { account }),
                view.call(token, checkpointsCall { account, index: 0 }),
                view.call(token, CLOCK_MODECall {}),
                view.counts_own_blocks(),
            )?;
        let Some(power) = votes.or(current_votes) else { return Ok(None) };

        let head = view.block().await?.number;
        // ERC-6372. A token that names no clock counts blocks.
        let empowered = first
            .map(|first| first.timepoint)
            .filter(|&timepoint| timepoint > 0)
            .and_then(|timepoint| match clock.as_deref() {
                Some("mode=timestamp") => Some(Moment::Time(timepoint)),
                None | Some("mode=blocknumber&from=default")
                    if counts_own_blocks && timepoint <= head =>
                {
                    Some(Moment::Block(timepoint))
                }
                _ => None,
            });
        Ok(Some(Self {
            governor,
            name: name_of(&name),
            is_overridable,
            stake: Stake::new(power, balance, decimals),
            roles: roles(account, power, balance, delegate),
            empowered,
        }))
    }

    pub(super) fn dao(&self) -> Organisation {
        Organisation::governor(self.governor, self.name.clone())
    }

    /// The entry of a member, with no date.
    fn as_member(&self) -> Option<Membership> {
        let entry = Membership::new(self.dao(), self.roles.clone());
        self.stake.is_member().then(|| entry.with_power(self.stake.power, self.stake.decimals))
    }

    /// The whole entry for `memberships`, or `None` for an account that is no member.
    pub(crate) async fn membership(&self, view: &View, has_voted: bool) -> Option<Membership> {
        let mut entry = self.as_member()?;
        entry.roles.extend(has_voted.then(|| "voter".into()));
        let since = match self.empowered {
            Some(Moment::Time(time)) => Some(time),
            Some(Moment::Block(number)) => view.day_of(number).await.ok().flatten(),
            None => None,
        };
        entry.member_since = since.map_or(Fact::Unknown, Day::of);
        Some(entry)
    }
}

pub(crate) async fn is_overridable(view: &View, governor: Address) -> Result<bool, RpcError> {
    let mode = view.call(governor, COUNTING_MODECall {}).await?;
    Ok(mode.is_some_and(|mode| mode.contains("overrid")))
}
