//! ERC-20 balances.

use alloy_primitives::Address;
use alloy_sol_types::sol;
use async_trait::async_trait;
use futures::{future::try_join_all, try_join};
use mcp3_mco::Scope;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, label};
use crate::amount::decimal;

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

    async fn read(&self, query: &Query<'_>) -> Result<Findings, SourceError> {
        let view = query.view().await?;
        let mut findings = Findings::default();
        if query.chain.tokens.is_empty() {
            return Ok(findings);
        }
        let read = |&token: &Address| async move {
            try_join!(
                view.call(token, balanceOfCall { holder: query.account }),
                view.call(token, symbolCall {}),
                view.call(token, decimalsCall {}),
            )
        };
        let answers = try_join_all(query.chain.tokens.iter().map(read)).await?;
        let mut balances: Vec<Value> = Vec::new();
        for (token, (balance, symbol, decimals)) in query.chain.tokens.iter().zip(answers) {
            match balance {
                None => findings.unavailable.push(format!("erc20:{token}")),
                Some(balance) if balance.is_zero() => {}
                Some(balance) => balances.push(json!({
                    "symbol": symbol.as_deref().map(label),
                    "amount": decimal(balance, decimals.unwrap_or(0)),
                    "amount_raw": balance.to_string(),
                    "decimals": decimals,
                    "contract": token.to_string(),
                })),
            }
        }
        Ok(findings.with("token_balances", balances))
    }
}
