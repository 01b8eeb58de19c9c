//! Who holds a collection's tokens, and how many.

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;
use mcp3_facts::{Nft, NftCount, contracts::Standard};

use super::{decimalsCall, label, nameCall};
use crate::{State, Stop, evidence::Read};

sol! {
    function supportsInterface(bytes4 id) returns (bool);
    function punkIndexToAddress(uint256 id) returns (address);
    function ownerOf(uint256 id) returns (address);
    function balanceOf(address holder, uint256 id) returns (uint256);
}

/// `None` if `holder` does not have the token.
pub(crate) fn entry(
    state: &State<'_>,
    collection: Address,
    holder: Address,
    id: U256,
) -> Read<Option<Nft>> {
    let name = label(state, collection, &nameCall {});
    let standard = standard(state, collection)?;
    let amount = amount(state, collection, standard, holder, id)?;
    let Some(amount) = amount.filter(|amount| !amount.is_zero()) else { return Ok(None) };
    let mut entry = Nft::new(collection, standard.as_stated(), id, amount);
    entry.collection = name?;
    Ok(Some(entry))
}

pub(crate) fn count_entry(
    state: &State<'_>,
    collection: Address,
    holder: Address,
) -> Read<Option<NftCount>> {
    let name = label(state, collection, &nameCall {});
    let Some(count) = count(state, collection, holder, None)? else { return Ok(None) };
    Ok(Some(NftCount::new(collection, name?, count)))
}

/// What `holder` has of the collection, or of its token `id`. `None` if the contract gives no count.
pub(crate) fn count(
    state: &State<'_>,
    collection: Address,
    holder: Address,
    id: Option<U256>,
) -> Read<Option<U256>> {
    let balance = state.view(collection, &super::balanceOfCall { holder });
    let decimals = state.view(collection, &decimalsCall {});
    let standard = standard(state, collection)?;
    let balance = balance?;
    if standard.problem(balance, decimals? > Some(0)).is_some() {
        return Ok(None);
    }
    let id = match (id, standard) {
        (Some(id), _) => id,
        (None, Standard::Erc1155) => {
            return Err(Stop::Unprovable("only logs say which of an ERC-1155's ids to count"));
        }
        (None, _) => return Ok(balance),
    };
    if standard != Standard::Erc1155 && !standard.is_early() && balance != Some(U256::ZERO) {
        let is_721 = state.view(collection, &supportsInterfaceCall { id: Standard::ERC_721 })?;
        if state.view(collection, &ownerOfCall { id })?.is_none() && is_721 != Some(true) {
            return Ok(None);
        }
    }
    amount(state, collection, standard, holder, id)
}

fn standard(state: &State<'_>, collection: Address) -> Read<Standard> {
    let supports =
        Standard::INTERFACES.map(|id| state.view(collection, &supportsInterfaceCall { id }));
    let punk = state.view(collection, &punkIndexToAddressCall { id: U256::ZERO });
    let supports: Read<Vec<bool>> = supports.into_iter().map(|it| Ok(it? == Some(true))).collect();
    Ok(Standard::of(&supports?, punk?.is_some()))
}

fn amount(
    state: &State<'_>,
    collection: Address,
    standard: Standard,
    holder: Address,
    id: U256,
) -> Read<Option<U256>> {
    let owner = match standard {
        Standard::Erc1155 => return state.view(collection, &balanceOfCall { holder, id }),
        Standard::Punks => state.view(collection, &punkIndexToAddressCall { id })?,
        _ => state.view(collection, &ownerOfCall { id })?,
    };
    Ok(Some(U256::from(owner == Some(holder))))
}
