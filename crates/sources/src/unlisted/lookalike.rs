//! Flagging the unlisted entries that could be taken for listed ones.

use std::{
    collections::{BTreeSet, HashMap},
    sync::Arc,
};

use alloy_primitives::Address;
use alloy_sol_types::sol;
use futures::{TryFutureExt, try_join};
use mcp3_facts::{Facts, Looks};

use super::Apart;
use crate::{
    Chain,
    error::SourceError,
    source::name_of,
    view::{Call, View},
};

/// How many tokens are asked for their names, of lists that do not state them.
const MAX_UNNAMED: usize = 1_000;

sol! {
    function name() returns (string);
    function symbol() returns (string);
}

/// A token's entry has only its symbol, and its name is compared too.
pub(crate) fn name_call(contract: Address) -> Call {
    Call::new(contract, &nameCall {}).expecting(100)
}

/// A collection's entry has only its name.
pub(crate) fn symbol_call(contract: Address) -> Call {
    Call::new(contract, &symbolCall {}).expecting(100)
}

/// Sends ahead the calls for the listed contracts' names, unless those are known.
pub(crate) fn expect_listed(apart: &Apart<'_>, view: &View) {
    let chain = apart.reading.chain;
    if !apart.reading.sources.strangers.looks.contains_key(&key(chain)) {
        view.expect(listed_calls(chain));
    }
}

/// Sets `lookalike` where it is due. If that cannot be told, the sections say so.
pub(super) async fn flag(apart: &Apart<'_>, facts: &mut Facts) {
    let Some(view) = apart.opened() else { return };
    let Err(error) = apart.in_time(compare(apart, view, facts)).await else { return };
    tracing::debug!("lookalikes cannot be told: {error}");
    let Facts { wallet, dao, .. } = facts;
    if !(wallet.unlisted_tokens.entries().is_empty() && wallet.unlisted_nfts.entries().is_empty()) {
        wallet.gaps.unavailable.push("lookalike".into());
    }
    if !dao.unlisted_memberships.entries().is_empty() {
        dao.gaps.unavailable.push("lookalike".into());
    }
}

async fn compare(apart: &Apart<'_>, view: &View, facts: &mut Facts) -> Result<(), SourceError> {
    let chain = apart.reading.chain;
    let Facts { wallet, dao, .. } = facts;
    let nfts = wallet.unlisted_nfts.entries().iter().map(|it| it.entry.contract);
    let counts = wallet.unlisted_nft_counts.entries().iter().map(|it| it.entry.contract);
    let collections: Vec<Address> = BTreeSet::from_iter(nfts.chain(counts)).into_iter().collect();
    let names = wallet.unlisted_tokens.entries().iter().map(|it| name_call(it.entry.contract));
    let (from_chain, names, symbols) = try_join!(
        listed_looks(apart, view),
        view.calls(names.collect()).err_into(),
        view.calls(collections.iter().map(|&it| symbol_call(it)).collect()).err_into(),
    )?;
    let symbols: HashMap<_, _> = collections.into_iter().zip(symbols.iter().map(name_of)).collect();
    let from_lists = chain.token_lists.iter().filter_map(|list| list.loaded().looks);
    let looks: Vec<_> = from_lists.chain([from_chain]).collect();
    let resembles = |name: &Option<String>| {
        name.as_ref().is_some_and(|name| looks.iter().any(|listed| listed.resemble(name)))
    };

    // A listed token that the caller has named is here when its balance is zero.
    let listed = chain.listed_tokens();
    for (token, name) in wallet.unlisted_tokens.entries_mut().iter_mut().zip(&names) {
        let is_alike = resembles(&token.entry.symbol) || resembles(&name_of(name));
        token.lookalike = is_alike && !listed.contains(&token.entry.contract);
    }
    let is_alike = |contract, name: &Option<String>| {
        resembles(name) || symbols.get(&contract).is_some_and(resembles)
    };
    for nft in wallet.unlisted_nfts.entries_mut() {
        nft.lookalike = is_alike(nft.entry.contract, &nft.entry.collection);
    }
    for count in wallet.unlisted_nft_counts.entries_mut() {
        count.lookalike = is_alike(count.entry.contract, &count.entry.collection);
    }
    for membership in dao.unlisted_memberships.entries_mut() {
        membership.lookalike = resembles(&membership.entry.dao.dao_name);
    }
    Ok(())
}

/// The chain's currency, and the names that the listed contracts give themselves.
async fn listed_looks(apart: &Apart<'_>, view: &View) -> Result<Arc<Looks>, SourceError> {
    let chain = apart.reading.chain;
    let cache = &apart.reading.sources.strangers.looks;
    let key = key(chain);
    if let Some(looks) = cache.get(&key).await {
        return Ok(looks);
    }
    let outcomes = view.calls(listed_calls(chain)).await?;
    let names = outcomes.iter().filter_map(name_of).chain(chain.native_symbol.clone());
    let looks = Arc::new(names.collect::<Looks>());
    cache.insert(key, looks.clone()).await;
    Ok(looks)
}

fn key(chain: &Chain) -> (u64, u64) {
    (chain.id(), chain.token_lists.iter().map(|list| list.loaded().edition).sum())
}

fn listed_calls(chain: &Chain) -> Vec<Call> {
    let lists = chain.token_lists.iter().map(|list| list.loaded());
    let unnamed = lists.filter(|list| list.looks.is_none()).filter_map(|list| list.tokens);
    let mut tokens = chain.tokens.clone();
    tokens.extend(unnamed.flat_map(|tokens| tokens.to_vec()).take(MAX_UNNAMED));

    tokens.extend(chain.nfts.iter().map(|it| it.address));
    let names = tokens.iter().flat_map(|&token| [symbol_call(token), name_call(token)]);
    names.chain(chain.governors.iter().map(|it| name_call(it.address))).collect()
}
