//! The ENS primary name.

use async_trait::async_trait;
use mcp3_facts::Fact;
use mcp3_mco::Scope;

use super::{Findings, Query, Source, SourceError};

pub(crate) struct PrimaryName;

#[async_trait]
impl Source for PrimaryName {
    fn name(&self) -> &'static str {
        "ens"
    }

    fn scope(&self) -> Scope {
        Scope::Profile
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let Some(ens) = query.reading.ens() else { return Ok(Findings::default()) };
        query
            .at_block(self.name(), ens.home, 0, |view| async move {
                let mut findings = Findings::default();
                findings.facts.profile.ens =
                    Fact::Known(ens.primary_name(view, query.account).await?);
                Ok(findings)
            })
            .await
    }
}
