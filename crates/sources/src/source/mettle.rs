//! The METTLE credentials that the subject has attached.

use async_trait::async_trait;
use futures::future::join_all;
use mcp3_mco::Scope;
use serde_json::Value;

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

    /// Each is checked again, since it may have been revoked or its issuer unpinned.
    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let (now, credentials) = (query.reading.now, query.reading.sources.credentials());
        let tokens = query.store().credentials(query.account, now).await?;
        let mut findings = Findings::default().with("mettle", Vec::<Value>::new());
        for checked in join_all(tokens.iter().map(|token| credentials.check(token, now))).await {
            findings.merge(match checked {
                Ok(accepted) => Findings::default().with("mettle", [accepted.entry()]),
                Err(CheckError::Refused(_)) => continue,
                Err(CheckError::StatusUnknown { id, .. }) => {
                    Findings::gap("mettle", id, "its issuer did not say whether it is revoked")
                }
                Err(CheckError::Store(error)) => return Err(error.into()),
            });
        }
        Ok(findings)
    }
}
