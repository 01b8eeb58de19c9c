//! The balance in the chain's own currency.

use async_trait::async_trait;
use mcp3_facts::{Fact, NativeBalance};
use mcp3_mco::Scope;

use super::{Findings, Query, Source, SourceError};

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
                let wei = view.balance(query.account).await?;
                let balance = NativeBalance::new(wei, query.chain.native_symbol.clone());
                let mut findings = Findings::default();
                findings.facts.wallet.native_balance = Fact::Known(balance);
                Ok(findings)
            })
            .await
    }
}
