//! Which of some suggested tokens an account holds.

use alloy_primitives::{Address, U256};
use futures::future::try_join_all;
use mcp3_facts::Nft;
use mcp3_net::rpc::RpcError;

use super::{MAX_PER_COLLECTION, collection::Collection};
use crate::{unlisted::symbol_call, view::View};

/// Each costs six calls more.
const MAX_COLLECTIONS: usize = 200;

/// Sends ahead the calls that describe a collection in which the account is likely to hold something.
pub(crate) fn expect_collection(view: &View, collection: Address) {
    view.expect([&Collection::calls(collection)[..], &[symbol_call(collection)]].concat());
}

/// What an account holds of some suggested tokens.
pub(crate) struct Held {
    pub(crate) entries: Vec<Nft>,
    /// Whether there were too many.
    pub(crate) is_cut: bool,
    /// The collections that said yes under one standard, and claim to follow another.
    pub(crate) unclear: Vec<Address>,
}

/// Those of `tokens` that `holder` has. A collection is described only once it has said yes to one of them.
pub(crate) async fn held_among(
    view: &View,
    holder: Address,
    tokens: &[(Address, U256)],
) -> Result<Held, RpcError> {
    let calls =
        tokens.iter().flat_map(|&(address, id)| Collection::token_calls(address, holder, id));
    let calls: Vec<_> = calls.collect();
    view.expect(calls.clone());
    let outcomes = view.calls(calls).await?;

    let mut collections: Vec<(Address, Vec<U256>)> = Vec::new();
    let mut is_cut = false;
    for (&(address, id), outcomes) in tokens.iter().zip(outcomes.as_chunks().0) {
        if !Collection::may_hold(holder, outcomes) {
            continue;
        }
        let has_room = collections.len() < MAX_COLLECTIONS;
        match collections.iter_mut().find(|(known, _)| *known == address) {
            Some((_, ids)) if ids.len() < MAX_PER_COLLECTION => ids.push(id),
            None if has_room => collections.push((address, vec![id])),
            _ => is_cut = true,
        }
    }
    collections.iter().for_each(|&(address, _)| expect_collection(view, address));
    let reads: Vec<_> =
        collections.iter().map(|(address, ids)| entries(view, holder, *address, ids)).collect();
    let entries = try_join_all(reads).await?;
    let unclear = collections.iter().zip(&entries).filter(|(_, entries)| entries.is_empty());
    let unclear = unclear.map(|(&(address, _), _)| address).collect();
    Ok(Held { entries: entries.concat(), is_cut, unclear })
}

/// The entries of those of one collection's `ids` that `holder` has.
pub(crate) async fn entries(
    view: &View,
    holder: Address,
    collection: Address,
    ids: &[U256],
) -> Result<Vec<Nft>, RpcError> {
    let collection = Collection::read(view, collection).await?;
    let amounts = collection.amounts(view, holder, ids).await?;
    let entry = |(&id, amount): (&U256, Option<U256>)| {
        amount.filter(|amount| !amount.is_zero()).map(|amount| collection.entry(id, amount))
    };
    Ok(ids.iter().zip(amounts).filter_map(entry).collect())
}
