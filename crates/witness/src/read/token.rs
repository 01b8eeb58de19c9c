//! ERC-20 balances.

use alloy_primitives::Address;
use alloy_sol_types::sol;
use mcp3_facts::TokenBalance;

use super::{balanceOfCall, decimalsCall, label};
use crate::{State, evidence::Read};

sol! {
    function symbol() returns (string);
}

/// Which parts of an entry are wanted beside the base units. The others are left as none.
#[derive(Clone, Copy)]
pub(crate) struct Details {
    pub(crate) decimals: bool,
    pub(crate) symbol: bool,
}

/// `None` if the token does not answer.
pub(crate) fn balance(
    state: &State<'_>,
    token: Address,
    holder: Address,
    details: Details,
) -> Read<Option<TokenBalance>> {
    let balance = state.view(token, &balanceOfCall { holder });
    let decimals = if details.decimals { state.view(token, &decimalsCall {}) } else { Ok(None) };
    let symbol = if details.symbol { label(state, token, &symbolCall {}) } else { Ok(None) };
    let Some(balance) = balance? else { return Ok(None) };
    Ok(Some(TokenBalance::new(token, balance, decimals?, symbol?)))
}
