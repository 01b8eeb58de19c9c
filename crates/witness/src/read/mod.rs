//! Each provable fact, read from a [`State`](crate::State) with the calls that the gateway makes for it.
//!
//! Calls that do not depend on each other are all made before any result is looked at. So whoever gathers
//! the evidence learns of them together.

pub(crate) mod eas;
pub(crate) mod ens;
pub(crate) mod governor;
pub(crate) mod nft;
pub(crate) mod token;

use alloy_primitives::Address;
use alloy_sol_types::{SolCall, sol};
use mcp3_facts::contracts::name_from;

use crate::{Call, State, evidence::Read};

sol! {
    function name() returns (string);
    function decimals() returns (uint8);
    function balanceOf(address holder) returns (uint256);
}

/// What `name()` or `symbol()` gives, as it is signed.
fn label(state: &State<'_>, contract: Address, call: &impl SolCall) -> Read<Option<String>> {
    Ok(state.call(&Call::view(contract, call))?.returned().and_then(name_from))
}
