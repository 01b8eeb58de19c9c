//! ERC-721 and ERC-1155 holdings. Logs only say where to look: what is listed as held is what the
//! contract says at the block.

use std::collections::HashSet;

use alloy_primitives::{Address, FixedBytes, U256, fixed_bytes};
use alloy_sol_types::{SolEvent, SolValue, sol};
use async_trait::async_trait;
use futures::{TryFutureExt, future::try_join_all, try_join};
use mcp3_indexer::follow::{AccountLogs, EventKind};
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;
use mcp3_store::Event;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, name_of};
use crate::{
    history::{History, Wanted},
    view::{Call, View},
};

const MAX_PER_COLLECTION: usize = 100;
/// How many of the tokens that an account has last received are looked at.
const MAX_CANDIDATES: usize = 1000;

const ENUMERABLE: FixedBytes<4> = fixed_bytes!("0x780e9d63");
const ERC_1155: FixedBytes<4> = fixed_bytes!("0xd9b67a26");

sol! {
    event Transfer(address indexed from, address indexed to, uint256 indexed id);
    event TransferSingle(address indexed operator, address indexed from, address indexed to, uint256 id, uint256 amount);
    event TransferBatch(address indexed operator, address indexed from, address indexed to, uint256[] ids, uint256[] amounts);

    function name() returns (string);
    function decimals() returns (uint8);
    function supportsInterface(bytes4 id) returns (bool);
    function balanceOf(address holder) returns (uint256);
    function balanceOf(address holder, uint256 id) returns (uint256);
    function ownerOf(uint256 id) returns (address);
    function tokenOfOwnerByIndex(address holder, uint256 index) returns (uint256);
}

const RECEIPTS: &[EventKind] = &[
    EventKind { signature: Transfer::SIGNATURE_HASH, topics: 4, account: 2, data_bytes: 0 },
    EventKind { signature: TransferSingle::SIGNATURE_HASH, topics: 4, account: 3, data_bytes: 32 },
    EventKind {
        signature: TransferBatch::SIGNATURE_HASH,
        topics: 4,
        account: 3,
        data_bytes: usize::MAX,
    },
];

pub(crate) fn logs(chain_id: u64, collection: Address) -> AccountLogs {
    AccountLogs::new("nft", chain_id, collection, RECEIPTS)
}

pub(crate) struct Nfts;

#[async_trait]
impl Source for Nfts {
    fn name(&self) -> &'static str {
        "nft"
    }

    fn scope(&self) -> Scope {
        Scope::Nft
    }

    fn lists(&self) -> &'static [&'static str] {
        &["nfts"]
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        if query.chain.nfts.is_empty() {
            return Ok(Findings::default());
        }
        query
            .at_block(self.name(), query.chain, 0, |view| async move {
                let collections: Vec<_> = query
                    .chain
                    .nfts
                    .iter()
                    .map(|collection| holdings(view, query, collection.address))
                    .collect();
                Ok(try_join_all(collections).await?.into_iter().collect())
            })
            .await
    }
}

pub(crate) async fn is_enumerable(view: &View, collection: Address) -> Result<bool, RpcError> {
    Ok(view.call(collection, supportsInterfaceCall { id: ENUMERABLE }).await? == Some(true))
}

struct Collection {
    address: Address,
    name: Option<String>,
    is_1155: bool,
}

impl Collection {
    async fn read(view: &View, address: Address) -> Result<Self, RpcError> {
        let (name, is_1155) = try_join!(
            view.outcome(Call::new(address, &nameCall {})),
            view.call(address, supportsInterfaceCall { id: ERC_1155 })
        )?;
        Ok(Self { address, name: name_of(&name), is_1155: is_1155 == Some(true) })
    }

    /// How many of each token `holder` has. `None` where an ERC-1155 does not say.
    async fn amounts(
        &self,
        view: &View,
        holder: Address,
        ids: &[U256],
    ) -> Result<Vec<Option<U256>>, RpcError> {
        if self.is_1155 {
            return view
                .each(self.address, ids.iter().map(|&id| balanceOf_1Call { holder, id }).collect())
                .await;
        }
        // `ownerOf` reverts for a token that has been burnt.
        let owners =
            view.each(self.address, ids.iter().map(|&id| ownerOfCall { id }).collect()).await?;
        Ok(owners.into_iter().map(|owner| Some(U256::from(owner == Some(holder)))).collect())
    }

    fn entry(&self, id: U256, amount: U256) -> Value {
        json!({
            "collection": self.name,
            "token_id": id.to_string(),
            "contract": self.address.to_string(),
            "standard": if self.is_1155 { "erc1155" } else { "erc721" },
            "amount": amount.to_string(),
        })
    }
}

async fn holdings(
    view: &View,
    query: Query<'_>,
    address: Address,
) -> Result<Findings, SourceError> {
    let holder = query.account;
    let received = Wanted {
        logs: logs(view.chain_id(), address),
        account: holder,
        actors: None,
        limit: MAX_CANDIDATES,
    };
    let state = async {
        try_join!(
            Collection::read(view, address),
            is_enumerable(view, address),
            view.call(address, balanceOf_0Call { holder }),
            view.call(address, decimalsCall {})
        )
    };
    let ((collection, enumerable, balance, decimals), history) =
        try_join!(state.err_into::<SourceError>(), received.read(query.store(), view).err_into())?;
    let gap = |cause| Findings::gap("nft", address, cause);

    let balance: Option<usize> =
        balance.filter(|_| !collection.is_1155).map(|balance| balance.saturating_to());
    let (held, history) = match balance {
        None if !collection.is_1155 => {
            return Ok(gap("it answers as neither ERC-721 nor ERC-1155"));
        }
        Some(_) if decimals > Some(0) && !enumerable => {
            return Ok(gap("it answers as an ERC-20 token"));
        }
        Some(balance) if enumerable || balance == 0 => {
            let calls = (0..balance.min(MAX_PER_COLLECTION))
                .map(|index| tokenOfOwnerByIndexCall { holder, index: U256::from(index) })
                .collect();
            let ids = view.each(address, calls).await?;
            (
                ids.into_iter().flatten().map(|id| (id, Some(U256::ONE))).collect(),
                History::default(),
            )
        }
        _ => {
            let (ids, cut) = candidates(&history.events);
            let amounts = collection.amounts(view, holder, &ids).await?;
            let held: Vec<_> = ids
                .into_iter()
                .zip(amounts)
                .filter(|(_, amount)| *amount != Some(U256::ZERO))
                .collect();
            (held, History { cut: cut || history.cut, ..history })
        }
    };

    let mut findings = Findings::default();
    // An ERC-721's balance says whether all have been found, whatever the index has.
    let complete = balance.is_some_and(|balance| held.len() >= balance);
    if held.len().max(balance.unwrap_or(0)) > MAX_PER_COLLECTION || history.cut && !complete {
        findings.truncated.push("nfts");
    }
    let accounted_for =
        balance.is_none_or(|balance| held.len() >= balance.min(MAX_PER_COLLECTION)) || history.cut;
    match history.lag {
        Some(lag) if !complete => findings.lagging.push(lag),
        _ if !accounted_for || held.iter().any(|(_, amount)| amount.is_none()) => {
            findings.merge(gap("not all of the balance could be traced to tokens"))
        }
        _ => {}
    }
    let entries = held
        .into_iter()
        .filter_map(|(id, amount)| Some(collection.entry(id, amount?)))
        .take(MAX_PER_COLLECTION);
    Ok(findings.with("nfts", entries.collect::<Vec<_>>()))
}

/// The tokens that `events` brought, newest first, and whether there were too many.
fn candidates(events: &[Event]) -> (Vec<U256>, bool) {
    let ids = events.iter().flat_map(|event| match event.topics[0] {
        Transfer::SIGNATURE_HASH => vec![event.topics[3].into()],
        TransferSingle::SIGNATURE_HASH => Vec::from_iter(U256::try_from_be_slice(&event.data)),
        _ => <(Vec<U256>,)>::abi_decode_params(&event.data).unwrap_or_default().0,
    });
    let mut seen = HashSet::new();
    let mut ids: Vec<U256> = ids.filter(|&id| seen.insert(id)).take(MAX_CANDIDATES + 1).collect();
    let cut = ids.len() > MAX_CANDIDATES;
    ids.truncate(MAX_CANDIDATES);
    (ids, cut)
}

/// The entry of one token, or `None` if `holder` does not hold it.
pub(crate) async fn entry(
    view: &View,
    holder: Address,
    collection: Address,
    id: U256,
) -> Result<Option<Value>, RpcError> {
    let collection = Collection::read(view, collection).await?;
    let amount = collection.amounts(view, holder, &[id]).await?.remove(0);
    Ok(amount.filter(|amount| !amount.is_zero()).map(|amount| collection.entry(id, amount)))
}
