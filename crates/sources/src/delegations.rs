//! The wallets that delegate to an account in delegate.xyz's registry.

use std::collections::HashMap;

use alloy_primitives::{Address, address};
use alloy_sol_types::{SolCall, sol};
use futures::future::try_join_all;
use mcp3_facts::{ColdDelegation, ColdWallet, Covers, List, Uint};
use mcp3_mco::Scope;
use mcp3_store::{Store, StoreError};

use crate::{
    error::SourceError,
    findings::Findings,
    view::{Call, Outcome, View},
};

pub(crate) const REGISTRY: Address = address!("0x00000000000000447e69651d841bD8D104Bed493");
/// How many wallets a section lists, and how many delegations of each.
const MAX_WALLETS: usize = 50;
const MAX_DELEGATIONS: usize = 16;
/// A delegation can name tokens of either kind, so closing either scope hides the wallet.
const LISTING_SCOPES: [Scope; 2] = [Scope::Tokens, Scope::Nft];

sol! {
    struct Delegation {
        uint8 kind;
        address to;
        address from;
        bytes32 rights;
        address target;
        uint256 tokenId;
        uint256 amount;
    }
    function getIncomingDelegations(address to) returns (Delegation[]);
}

/// Every other wallet that delegates to `account`, once. The oldest come first, so that strangers who
/// delegate later cannot push one out.
pub(crate) async fn incoming(
    view: &View,
    registry: Address,
    account: Address,
) -> Result<Vec<ColdWallet>, SourceError> {
    let call = getIncomingDelegationsCall { to: account };
    let output = match view.outcome(Call::new(registry, &call).expecting(1_000)).await? {
        Outcome::Returned(output) => output,
        Outcome::NoCode => return Ok(Vec::new()),
        // Three dozen delegations are too many for the reader.
        Outcome::Failed => view.call_alone(registry, &call.abi_encode()).await?,
    };
    let delegations = getIncomingDelegationsCall::abi_decode_returns(&output)
        .map_err(|_| format!("{registry} does not answer as delegate.xyz's registry"))?;

    let mut wallets: Vec<ColdWallet> = Vec::new();
    let mut places = HashMap::new();
    for delegation in delegations.iter().filter(|it| it.to == account && it.from != account) {
        let Some(entry) = entry(delegation) else { continue };
        let place = *places.entry(delegation.from).or_insert(wallets.len());
        if place == wallets.len() {
            wallets.push(ColdWallet::new(delegation.from));
        }
        wallets[place].delegations.push(entry);
    }
    Ok(wallets)
}

fn entry(delegation: &Delegation) -> Option<ColdDelegation> {
    let covers = match delegation.kind {
        1 => Covers::All,
        2 => Covers::Contract,
        3 => Covers::Erc721,
        4 => Covers::Erc20,
        5 => Covers::Erc1155,
        _ => return None,
    };
    let has_id = matches!(covers, Covers::Erc721 | Covers::Erc1155);
    let has_amount = matches!(covers, Covers::Erc20 | Covers::Erc1155);
    let mut entry = ColdDelegation::new(covers);
    entry.contract = (covers != Covers::All).then_some(delegation.target);
    entry.token_id = has_id.then_some(Uint(delegation.tokenId));
    entry.amount_raw = has_amount.then_some(Uint(delegation.amount));
    entry.rights = Some(delegation.rights).filter(|rights| !rights.is_zero());
    Some(entry)
}

/// `wallet` as a section states it.
pub(crate) fn as_listed(mut wallet: ColdWallet) -> ColdWallet {
    wallet.delegations.truncate(MAX_DELEGATIONS);
    wallet
}

/// The section's `cold_wallets`, without those that have closed what it would show of them.
pub(crate) async fn listing(
    view: &View,
    store: &Store,
    registry: Address,
    account: Address,
) -> Result<Findings, SourceError> {
    let all = incoming(view, registry, account).await?;
    let first = &all[..all.len().min(MAX_WALLETS)];
    let looks: Vec<_> = first.iter().map(|it| closed(store, it.address, &LISTING_SCOPES)).collect();
    let open = first.iter().zip(try_join_all(looks).await?).filter(|(_, closed)| closed.is_none());
    let shown: Vec<_> = open.map(|(wallet, _)| as_listed(wallet.clone())).collect();

    let mut findings = Findings::default();
    findings.truncated.extend((shown != all).then_some("cold_wallets"));
    findings.facts.wallet.cold_wallets = List::whole(shown);
    Ok(findings)
}

/// The scopes that each of `wallets` must have left open to be listed.
pub(crate) fn exposed(wallets: &[ColdWallet]) -> impl Iterator<Item = (Address, Scope)> {
    wallets.iter().flat_map(|wallet| LISTING_SCOPES.map(|scope| (wallet.address, scope)))
}

/// The first of `scopes` that `wallet` has closed.
pub(crate) async fn closed(
    store: &Store,
    wallet: Address,
    scopes: &[Scope],
) -> Result<Option<Scope>, StoreError> {
    let closed = store.closed_scopes(wallet).await?;
    Ok(scopes.iter().copied().find(|scope| closed.iter().any(|name| name == scope.name())))
}
