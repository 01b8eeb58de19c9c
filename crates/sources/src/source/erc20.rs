//! ERC-20 balances.

use std::collections::HashSet;

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;
use async_trait::async_trait;
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, name_of};
use crate::{
    amount::decimal,
    token_list::Loaded,
    view::{Call, Outcome, View},
};

const MAX_BALANCES: usize = 500;

sol! {
    function balanceOf(address holder) returns (uint256);
    function symbol() returns (string);
    function decimals() returns (uint8);
}

pub(crate) struct Erc20;

#[async_trait]
impl Source for Erc20 {
    fn name(&self) -> &'static str {
        "erc20"
    }

    fn scope(&self) -> Scope {
        Scope::Tokens
    }

    fn lists(&self) -> &'static [&'static str] {
        &["token_balances"]
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let lists: Vec<Loaded> = query.chain.token_lists.iter().map(|list| list.loaded()).collect();
        if query.chain.tokens.is_empty() && lists.is_empty() {
            return Ok(Findings::default());
        }
        let edition = lists.iter().map(|list| list.edition).sum();
        query
            .at_block(self.name(), query.chain, edition, |view| balances(view, query, &lists))
            .await
    }
}

async fn balances(
    view: &View,
    query: Query<'_>,
    lists: &[Loaded],
) -> Result<Findings, SourceError> {
    let (configured, mut findings) = (&query.chain.tokens, Findings::default());
    let mut tokens = configured.clone();
    for list in lists {
        match &list.tokens {
            Some(listed) => tokens.extend(listed.iter()),
            None => findings.unavailable.push(("token_list".into(), "it has not been read yet")),
        }
    }
    let mut seen = HashSet::new();
    tokens.retain(|&token| seen.insert(token));

    let call = balanceOfCall { holder: query.account };
    let outcomes =
        view.calls(tokens.iter().map(|&token| Call::new(token, &call)).collect()).await?;
    let (mut held, mut checked) = (Vec::new(), 0);
    for (&token, outcome) in tokens.iter().zip(outcomes) {
        match outcome.decode::<balanceOfCall>() {
            Some(balance) => {
                checked += 1;
                held.extend((!balance.is_zero()).then_some((token, balance)));
            }
            // Nobody holds a listed token that does not exist. A configured one is likely a mistake.
            None if outcome == Outcome::NoCode && !configured.contains(&token) => {}
            None => findings.merge(Findings::gap("erc20", token, "it does not answer balanceOf")),
        }
    }
    findings.truncated.extend((held.len() > MAX_BALANCES).then_some("token_balances"));
    held.truncate(MAX_BALANCES);
    Ok(findings
        .with("token_balances", describe(view, &held).await?)
        .with("tokens_checked", checked))
}

/// The entry of each balance. A token that states no decimals is counted in its base units.
async fn describe(view: &View, held: &[(Address, U256)]) -> Result<Vec<Value>, RpcError> {
    let calls = held
        .iter()
        .flat_map(|&(token, _)| {
            [Call::new(token, &symbolCall {}), Call::new(token, &decimalsCall {})]
        })
        .collect();
    let outcomes = view.calls(calls).await?;
    let entry = |(&(token, balance), [symbol, decimals]): (&(Address, U256), &[Outcome; 2])| {
        let decimals = decimals.decode::<decimalsCall>();
        json!({
            "symbol": name_of(symbol),
            "amount": decimal(balance, decimals.unwrap_or(0)),
            "amount_raw": balance.to_string(),
            "decimals": decimals,
            "contract": token.to_string(),
        })
    };
    Ok(held.iter().zip(outcomes.as_chunks().0).map(entry).collect())
}

/// The entry of one token, whatever the balance. `None` if the token does not answer.
pub(crate) async fn entry(
    view: &View,
    holder: Address,
    token: Address,
) -> Result<Option<Value>, RpcError> {
    let Some(balance) = view.call(token, balanceOfCall { holder }).await? else { return Ok(None) };
    Ok(describe(view, &[(token, balance)]).await?.pop())
}
