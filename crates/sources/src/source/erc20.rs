//! ERC-20 balances.

use std::collections::HashSet;

use alloy_primitives::{Address, U256};
use alloy_sol_types::sol;
use async_trait::async_trait;
use mcp3_facts::{Fact, Facts, List, TokenBalance};
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;

use super::{Findings, Query, Source, SourceError, name_of};
use crate::{
    token_list::Loaded,
    view::{Call, Outcome, View},
};

pub(crate) const MAX_BALANCES: usize = 500;
/// So many tokens are asked for their symbols and decimals before their balances are known.
const EXPECTED_TOKENS: usize = 32;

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

    fn doubt(&self, facts: &mut Facts) {
        facts.wallet.token_balances.doubt();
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
    let configured = &query.chain.tokens;
    let mut findings = Findings::default();
    let mut tokens = configured.clone();
    for list in lists {
        match &list.tokens {
            Some(listed) => tokens.extend(listed.iter()),
            None => findings.unavailable.push(("token_list".into(), "it has not been read yet")),
        }
    }
    let mut seen = HashSet::new();
    tokens.retain(|&token| seen.insert(token));

    view.expect(
        tokens.iter().take(EXPECTED_TOKENS).flat_map(|&token| description(token)).collect(),
    );
    let call = balanceOfCall { holder: query.account };
    let outcomes =
        view.calls(tokens.iter().map(|&token| Call::new(token, &call)).collect()).await?;
    let mut held = Vec::new();
    let mut checked = 0;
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
    findings.facts.wallet.token_balances = List::whole(describe(view, &held).await?);
    findings.facts.wallet.tokens_checked = Fact::Known(checked);
    Ok(findings)
}

/// What `holder` has of each token. `None` where one does not answer, and zero where there is none.
pub(crate) async fn amounts(
    view: &View,
    holder: Address,
    tokens: &[Address],
) -> Result<Vec<Option<U256>>, RpcError> {
    let calls = tokens.iter().map(|&token| Call::new(token, &balanceOfCall { holder })).collect();
    let amount = |outcome: &Outcome| match outcome {
        Outcome::NoCode => Some(U256::ZERO),
        outcome => outcome.decode::<balanceOfCall>(),
    };
    Ok(view.calls(calls).await?.iter().map(amount).collect())
}

pub(crate) fn description(token: Address) -> [Call; 2] {
    [Call::new(token, &symbolCall {}), Call::new(token, &decimalsCall {})]
}

/// The entry of each balance. A token that states no decimals is counted in its base units.
pub(crate) async fn describe(
    view: &View,
    held: &[(Address, U256)],
) -> Result<Vec<TokenBalance>, RpcError> {
    let calls = held.iter().flat_map(|&(token, _)| description(token)).collect();
    let outcomes = view.calls(calls).await?;
    let entry = |(&(token, balance), [symbol, decimals]): (&(Address, U256), &[Outcome; 2])| {
        TokenBalance::new(token, balance, decimals.decode::<decimalsCall>(), name_of(symbol))
    };
    Ok(held.iter().zip(outcomes.as_chunks().0).map(entry).collect())
}

/// The entry of one token, whatever the balance. `None` if the token does not answer.
pub(crate) async fn entry(
    view: &View,
    holder: Address,
    token: Address,
) -> Result<Option<TokenBalance>, RpcError> {
    view.expect(description(token).into());
    let Some(balance) = view.call(token, balanceOfCall { holder }).await? else { return Ok(None) };
    Ok(describe(view, &[(token, balance)]).await?.pop())
}
