//! The METTLE credentials that the subject has attached.

use async_trait::async_trait;
use futures::future::join_all;
use mcp3_facts::{Facts, List};
use mcp3_mco::Scope;

use super::{Findings, Query, Source, SourceError};
use crate::CheckError;

pub(crate) struct Mettle;

#[async_trait]
impl Source for Mettle {
    fn name(&self) -> &'static str {
        "mettle"
    }

    fn scope(&self) -> Scope {
        Scope::Attestations
    }

    fn doubt(&self, facts: &mut Facts) {
        facts.attestations.mettle.doubt();
    }

    /// Each is checked again, since it may have been revoked or its issuer unpinned.
    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let now = query.reading.now;
        let credentials = query.reading.sources.credentials();
        let tokens = query.store().credentials(query.account, now).await?;
        let mut findings = Findings::default();
        let mut entries = Vec::new();
        for checked in join_all(tokens.iter().map(|token| credentials.check(token, now))).await {
            match checked {
                Ok(accepted) => entries.push(accepted.fact()),
                Err(CheckError::Refused(_)) => {}
                Err(CheckError::StatusUnknown { id, .. }) => {
                    let cause = "its issuer did not say whether it is revoked";
                    findings.merge(Findings::gap("mettle", id, cause));
                }
                Err(CheckError::Store(error)) => return Err(error.into()),
            }
        }
        findings.facts.attestations.mettle = List::whole(entries);
        Ok(findings)
    }
}
