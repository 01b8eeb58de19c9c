//! What one collection says at one block.

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, sol};
use futures::try_join;
use mcp3_facts::{Nft, NftCount};
use mcp3_net::rpc::RpcError;

use super::scan;
use crate::{
    source::name_of,
    view::{Call, Outcome, Standard, View},
};

/// How many of an account's tokens are asked for before its balance is known.
const EXPECTED_TOKENS: usize = 10;

sol! {
    function name() returns (string);
    function decimals() returns (uint8);
    function supportsInterface(bytes4 id) returns (bool);
    function balanceOf(address holder) returns (uint256);
    function balanceOf(address holder, uint256 id) returns (uint256);
    function ownerOf(uint256 id) returns (address);
    function punkIndexToAddress(uint256 id) returns (address);
    function totalSupply() returns (uint256);
    function tokenOfOwnerByIndex(address holder, uint256 index) returns (uint256);
}

pub(super) struct Collection {
    pub(super) address: Address,
    name: Option<String>,
    pub(super) standard: Standard,
}

impl Collection {
    pub(super) async fn read(view: &View, address: Address) -> Result<Self, RpcError> {
        let calls = Self::calls(address);
        let mut outcomes = view.calls(calls).await?.into_iter();
        let name = outcomes.next().as_ref().and_then(name_of);
        let has_punks = outcomes.next().and_then(|it| it.decode::<punkIndexToAddressCall>());
        let supports: Vec<bool> = outcomes.map(|it| is_supported(&it)).collect();
        let standard = Standard::of(&supports, has_punks.is_some());
        Ok(Self { address, name, standard })
    }

    /// What [`read`](Self::read) asks.
    pub(super) fn calls(address: Address) -> Vec<Call> {
        let interfaces =
            Standard::INTERFACES.map(|id| Call::new(address, &supportsInterfaceCall { id }));
        let punk = Call::new(address, &punkIndexToAddressCall { id: U256::ZERO });
        [&[Call::new(address, &nameCall {}), punk], &interfaces[..]].concat()
    }

    /// Sends ahead the calls that will find `holder`'s tokens, if the collection is as it was before.
    pub(super) fn expect(view: &View, address: Address, holder: Address, candidates: &[U256]) {
        let standard = view.hints().standards.get(&address).copied();
        let candidates = candidates.iter().copied().take(EXPECTED_TOKENS);
        view.expect(match standard {
            None | Some(Standard::Enumerable721) => {
                by_index(holder, EXPECTED_TOKENS).iter().map(|it| Call::new(address, it)).collect()
            }
            Some(Standard::Plain721) => {
                candidates.map(|id| Call::new(address, &ownerOfCall { id })).collect()
            }
            Some(Standard::Erc1155) => {
                candidates.map(|id| Call::new(address, &balanceOf_1Call { holder, id })).collect()
            }
            Some(_) => {
                vec![Call::new(address, &totalSupplyCall {})]
            }
        });
    }

    /// What `balanceOf(holder)` gives, and whether it counts in fractions as an ERC-20 does.
    pub(super) async fn balance(
        view: &View,
        address: Address,
        holder: Address,
    ) -> Result<(Option<U256>, bool), RpcError> {
        let (balance, decimals) = try_join!(
            view.call(address, balanceOf_0Call { holder }),
            view.call(address, decimalsCall {})
        )?;
        Ok((balance, decimals > Some(0)))
    }

    /// Sends ahead the calls that say who has token `id`, under any standard.
    pub(super) fn expect_token(view: &View, address: Address, holder: Address, id: U256) {
        view.expect(Self::token_calls(address, holder, id).into());
        view.expect(vec![
            Call::new(address, &punkIndexToAddressCall { id }),
            Call::new(address, &supportsInterfaceCall { id: Standard::ERC_721 }),
        ]);
    }

    /// The calls that say whether `holder` has token `id`, under ERC-721 and under ERC-1155.
    pub(super) fn token_calls(address: Address, holder: Address, id: U256) -> [Call; 2] {
        [
            Call::new(address, &ownerOfCall { id }),
            Call::new(address, &balanceOf_1Call { holder, id }),
        ]
    }

    /// Whether either of [`token_calls`](Self::token_calls) says yes.
    pub(super) fn may_hold(holder: Address, [owner, amount]: &[Outcome; 2]) -> bool {
        owner.decode::<ownerOfCall>() == Some(holder)
            || amount.decode::<balanceOf_1Call>().is_some_and(|amount| !amount.is_zero())
    }

    /// Whether it names an owner of token `id`, or is an ERC-721, where naming none means that there is none.
    pub(super) async fn tells_owner(&self, view: &View, id: U256) -> Result<bool, RpcError> {
        if self.standard.is_early() {
            return Ok(true);
        }
        let (owner, is_721) = try_join!(
            view.call(self.address, ownerOfCall { id }),
            view.call(self.address, supportsInterfaceCall { id: Standard::ERC_721 }),
        )?;
        Ok(owner.is_some() || is_721 == Some(true))
    }

    /// The first `count` tokens that an enumerable collection lists for `holder`.
    pub(super) async fn enumerate(
        &self,
        view: &View,
        holder: Address,
        count: usize,
    ) -> Result<Vec<U256>, RpcError> {
        Ok(view.each(self.address, by_index(holder, count)).await?.into_iter().flatten().collect())
    }

    /// The ids that `holder` seems to own in an early collection. None if that is too large to go through.
    pub(super) async fn scan(&self, view: &View, holder: Address) -> Result<Vec<U256>, RpcError> {
        let owner_of = match self.standard {
            Standard::Punks => punkIndexToAddressCall::SELECTOR,
            _ => ownerOfCall::SELECTOR,
        };
        let Some(supply) = view.call(self.address, totalSupplyCall {}).await? else {
            return Ok(Vec::new());
        };
        scan::owned(view, self.address, owner_of.into(), holder, supply).await
    }

    /// How many of each token `holder` has. `None` where an ERC-1155 does not say.
    pub(super) async fn amounts(
        &self,
        view: &View,
        holder: Address,
        ids: &[U256],
    ) -> Result<Vec<Option<U256>>, RpcError> {
        if self.standard == Standard::Erc1155 {
            return Self::editions(view, self.address, holder, ids).await;
        }
        // `ownerOf` reverts for a token that has been burnt.
        let ids = ids.iter().copied();
        let owners = if self.standard == Standard::Punks {
            view.each(self.address, ids.map(|id| punkIndexToAddressCall { id }).collect()).await?
        } else {
            view.each(self.address, ids.map(|id| ownerOfCall { id }).collect()).await?
        };
        Ok(owners.into_iter().map(|owner| Some(U256::from(owner == Some(holder)))).collect())
    }

    /// [`amounts`](Self::amounts), for what is known to be an ERC-1155.
    pub(super) async fn editions(
        view: &View,
        address: Address,
        holder: Address,
        ids: &[U256],
    ) -> Result<Vec<Option<U256>>, RpcError> {
        view.each(address, ids.iter().map(|&id| balanceOf_1Call { holder, id }).collect()).await
    }

    pub(super) fn entry(&self, id: U256, amount: U256) -> Nft {
        let mut nft = Nft::new(self.address, self.standard.as_stated(), id, amount);
        nft.collection.clone_from(&self.name);
        nft
    }

    pub(super) fn count_entry(&self, count: U256) -> NftCount {
        NftCount::new(self.address, self.name.clone(), count)
    }
}

/// The calls that tell an ERC-721 from an ERC-20, since both answer `balanceOf`.
pub(crate) fn erc721_calls(address: Address) -> [Call; 2] {
    [Standard::ERC_721, Standard::DRAFT_721]
        .map(|id| Call::new(address, &supportsInterfaceCall { id }))
}

/// Whether the outcome of `supportsInterface` is a yes.
pub(crate) fn is_supported(outcome: &Outcome) -> bool {
    outcome.decode::<supportsInterfaceCall>() == Some(true)
}

fn by_index(holder: Address, count: usize) -> Vec<tokenOfOwnerByIndexCall> {
    (0..count).map(|index| tokenOfOwnerByIndexCall { holder, index: U256::from(index) }).collect()
}
