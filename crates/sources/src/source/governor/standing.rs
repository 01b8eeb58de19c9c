//! What a governor and its token say about an account at one block.

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;
use futures::try_join;
use mcp3_net::rpc::{At, RpcError};
use serde_json::{Value, json};

use crate::{
    amount::{approximate, date},
    source::name_of,
    view::{Call, View},
};

sol! {
    function name() returns (string);
    function token() returns (address);
    function comp() returns (address);
    function uni() returns (address);

    function decimals() returns (uint8);
    function balanceOf(address account) returns (uint256);
    function delegates(address account) returns (address);
    function getVotes(address account) returns (uint256);
    function getCurrentVotes(address account) returns (uint256);
    function checkpoints(address account, uint32 index) returns (uint64 timepoint, uint256 votes);
    function CLOCK_MODE() returns (string);
}

pub(crate) struct Standing {
    pub(super) governor: Address,
    pub(super) name: Option<String>,
    pub(super) decimals: u8,
    power: U256,
    roles: Vec<&'static str>,
    /// When the account first had voting power.
    empowered: Option<Moment>,
}

enum Moment {
    Time(u64),
    Block(u64),
}

impl Standing {
    /// `None` if the address does not answer as a governor with a voting token.
    pub(crate) async fn read(
        view: &View,
        governor: Address,
        account: Address,
    ) -> Result<Option<Self>, RpcError> {
        // OpenZeppelin's getter, Compound's, and that of Uniswap's fork of Bravo.
        let (name, oz, compound, uniswap) = try_join!(
            view.outcome(Call::new(governor, &nameCall {})),
            view.call(governor, tokenCall {}),
            view.call(governor, compCall {}),
            view.call(governor, uniCall {}),
        )?;
        let Some(token) = oz.or(compound).or(uniswap) else { return Ok(None) };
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

        let own = if delegate == Some(account) { balance.unwrap_or(power) } else { U256::ZERO };
        let holds = balance.is_some_and(|balance| !balance.is_zero());
        let roles = [
            ("holder", holds),
            (
                "delegator",
                holds
                    && delegate.is_some_and(|delegate| delegate != account && !delegate.is_zero()),
            ),
            ("delegate", delegate.is_some() && power > own),
        ];
        // ERC-6372. A token that names no clock counts blocks.
        let empowered = first
            .map(|first| first.timepoint)
            .filter(|&timepoint| timepoint > 0)
            .and_then(|timepoint| match clock.as_deref() {
                Some("mode=timestamp") => Some(Moment::Time(timepoint)),
                None | Some("mode=blocknumber&from=default")
                    if counts_own_blocks && timepoint <= view.block.number =>
                {
                    Some(Moment::Block(timepoint))
                }
                _ => None,
            });
        let roles = roles.into_iter().filter_map(|(role, has)| has.then_some(role)).collect();
        Ok(Some(Self {
            governor,
            name: name_of(&name),
            decimals: decimals.unwrap_or(0),
            power,
            roles,
            empowered,
        }))
    }

    /// Whether the account has voting power, or holds the token.
    pub(crate) fn is_member(&self) -> bool {
        !self.roles.is_empty() || !self.power.is_zero()
    }

    /// The entry for `memberships`, or `None` for an account that has no part in the DAO.
    pub(crate) async fn membership(&self, view: &View, has_voted: bool) -> Option<Value> {
        let roles: Vec<_> =
            self.roles.iter().copied().chain(has_voted.then_some("voter")).collect();
        if !has_voted && !self.is_member() {
            return None;
        }
        let mut entry = json!({
            "source": "governor",
            "dao_name": self.name,
            "contract": self.governor.to_string(),
            "roles": roles,
            "voting_power": approximate(self.power, self.decimals),
            "voting_power_raw": self.power.to_string(),
        });
        let since = match self.empowered {
            Some(Moment::Time(time)) => Some(time),
            Some(Moment::Block(number)) => {
                view.header(At::Number(number)).await.ok().flatten().map(|header| header.timestamp)
            }
            None => None,
        };
        if let Some(date) = since.and_then(date) {
            entry["member_since"] = date.into();
        }
        Some(entry)
    }
}
