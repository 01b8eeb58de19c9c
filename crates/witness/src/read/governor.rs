//! Voting power.

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;
use mcp3_facts::{Decimal, Membership, Organisation, contracts::roles};

use super::{balanceOfCall, decimalsCall, label, nameCall};
use crate::{State, evidence::Read};

sol! {
    function token() returns (address);
    function comp() returns (address);
    function uni() returns (address);
    function getVotes(address account) returns (uint256);
    function getCurrentVotes(address account) returns (uint256);
    function delegates(address account) returns (address);
}

/// An account's part in a governor's token.
pub(crate) struct Stake {
    power: U256,
    balance: Option<U256>,
    decimals: u8,
}

impl Stake {
    /// `None` if the address does not answer as a governor with a voting token.
    pub(crate) fn read(
        state: &State<'_>,
        governor: Address,
        account: Address,
    ) -> Read<Option<Self>> {
        voting_token(state, governor)?
            .map_or(Ok(None), |token| Self::in_token(state, token, account))
    }

    fn in_token(state: &State<'_>, token: Address, account: Address) -> Read<Option<Self>> {
        let votes = state.view(token, &getVotesCall { account });
        let current_votes = state.view(token, &getCurrentVotesCall { account });
        let balance = state.view(token, &balanceOfCall { holder: account });
        let decimals = state.view(token, &decimalsCall {});
        let Some(power) = votes?.or(current_votes?) else { return Ok(None) };
        Ok(Some(Self { power, balance: balance?, decimals: decimals?.unwrap_or(0) }))
    }

    pub(crate) fn is_member(&self) -> bool {
        !(self.power.is_zero() && self.balance.unwrap_or_default().is_zero())
    }

    pub(crate) fn votes(&self) -> Decimal {
        Decimal::of(self.power, self.decimals)
    }
}

/// The entry of a member, without its date and without the role `voter`, which only logs can show.
pub(crate) fn membership(
    state: &State<'_>,
    governor: Address,
    account: Address,
) -> Read<Option<Membership>> {
    let name = label(state, governor, &nameCall {});
    let Some(token) = voting_token(state, governor)? else { return Ok(None) };
    let delegate = state.view(token, &delegatesCall { account });
    let Some(stake) = Stake::in_token(state, token, account)?.filter(Stake::is_member) else {
        return Ok(None);
    };
    let roles = roles(account, stake.power, stake.balance, delegate?);
    let entry = Membership::new(Organisation::governor(governor, name?), roles);
    Ok(Some(entry.with_power(stake.power, stake.decimals)))
}

/// By OpenZeppelin's getter, Compound's, or that of Uniswap's fork of Bravo.
fn voting_token(state: &State<'_>, governor: Address) -> Read<Option<Address>> {
    let open_zeppelin = state.view(governor, &tokenCall {});
    let compound = state.view(governor, &compCall {});
    let uniswap = state.view(governor, &uniCall {});
    Ok(open_zeppelin?.or(compound?).or(uniswap?))
}
