//! An account's place in a governor.

use alloy_primitives::{Address, U256};

/// The roles that the state shows, given what the voting token says of `account`.
pub fn roles(
    account: Address,
    power: U256,
    balance: Option<U256>,
    delegate: Option<Address>,
) -> Vec<String> {
    let own = if delegate == Some(account) { balance.unwrap_or(power) } else { U256::ZERO };
    let holds = balance.is_some_and(|balance| !balance.is_zero());
    let delegates_away =
        delegate.is_some_and(|delegate| delegate != account && !delegate.is_zero());
    let roles = [
        ("holder", holds),
        ("delegator", holds && delegates_away),
        ("delegate", delegate.is_some() && power > own),
    ];
    roles.into_iter().filter(|&(_, has)| has).map(|(role, _)| role.into()).collect()
}
