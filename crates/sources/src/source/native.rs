//! The balance in the chain's own currency.

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_mco::Scope;
use mcp3_net::rpc::RpcError;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError};
use crate::{amount::decimal, view::View};

pub(crate) struct Native;

#[async_trait]
impl Source for Native {
    fn name(&self) -> &'static str {
        "native"
    }

    fn scope(&self) -> Scope {
        Scope::Tokens
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        query
            .at_block(self.name(), query.chain, 0, |view| async move {
                let mut balance = entry(view, query.account).await?;
                balance["symbol"] = query.chain.native_symbol.clone().into();
                Ok(Findings::default().with("native_balance", balance))
            })
            .await
    }
}

pub(crate) async fn entry(view: &View, account: Address) -> Result<Value, RpcError> {
    let wei = view.balance(account).await?;
    Ok(json!({ "amount": decimal(wei, 18), "amount_raw": wei.to_string(), "decimals": 18 }))
}
