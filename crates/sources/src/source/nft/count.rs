//! How many of a collection's tokens an account has, without listing them.

use alloy_primitives::{Address, U256};
use futures::try_join;
use mcp3_facts::NftCount;
use mcp3_net::rpc::RpcError;

use super::{collection::Collection, receipts};
use crate::{
    error::SourceError,
    history::Asker,
    view::{Standard, View, Views},
};

pub(crate) enum Count {
    Exactly(U256),
    /// An ERC-1155 counts each id by itself, and only its logs say which ids to ask about.
    NeedsLogs,
    /// Why the contract gives no count.
    Silent(&'static str),
}

/// What `holder` has of the collection, or of its token `id`. It takes one round.
pub(crate) async fn count(
    view: &View,
    holder: Address,
    address: Address,
    id: Option<U256>,
) -> Result<Count, RpcError> {
    if let Some(id) = id {
        Collection::expect_token(view, address, holder, id);
    }
    let (collection, (balance, is_fractional)) =
        try_join!(Collection::read(view, address), Collection::balance(view, address, holder))?;
    if let Some(problem) = collection.standard.problem(balance, is_fractional) {
        return Ok(Count::Silent(problem));
    }
    let balance = balance.filter(|_| collection.standard != Standard::Erc1155);
    let Some(id) = id else { return Ok(balance.map_or(Count::NeedsLogs, Count::Exactly)) };
    if balance.is_some_and(|held| !held.is_zero()) && !collection.tells_owner(view, id).await? {
        return Ok(Count::Silent("it does not say who owns a token"));
    }
    let amount = collection.amounts(view, holder, &[id]).await?.remove(0);
    Ok(amount.map_or(Count::Silent("it does not answer balanceOf"), Count::Exactly))
}

/// The entry that states what `holder` has of a collection, if that gives a count.
pub(crate) async fn count_entry(
    view: &View,
    holder: Address,
    address: Address,
) -> Result<Option<NftCount>, RpcError> {
    match try_join!(Collection::read(view, address), count(view, holder, address, None))? {
        (collection, Count::Exactly(count)) => Ok(Some(collection.count_entry(count))),
        _ => Ok(None),
    }
}

/// The sum over the ids that the account has received in an ERC-1155, and whether those are all.
pub(crate) async fn count_editions(
    views: Views<'_>,
    asker: Asker<'_>,
    address: Address,
) -> Result<(U256, bool), SourceError> {
    let listed = asker.chain.nfts.iter().find(|it| it.address == address);
    let contract = listed.copied().unwrap_or(address.into());
    let wanted = receipts::transfers(asker.chain.id(), contract, Standard::Erc1155);
    let history = wanted.read(views.logs, asker).await?;
    let (ids, has_more) = receipts::candidates(&history.events);
    let amounts = Collection::editions(views.state, address, asker.account, &ids).await?;
    let is_whole =
        !has_more && !history.is_cut() && history.lag.is_none() && !amounts.contains(&None);
    Ok((amounts.into_iter().flatten().fold(U256::ZERO, U256::saturating_add), is_whole))
}
