//! The METTLE credentials that the subject has attached.

use async_trait::async_trait;
use mcp3_mco::Scope;
use mcp3_mettle::{Credential, Issuer};
use mcp3_store::Store;
use serde_json::{Value, json};

use super::{Findings, Query, Source, SourceError, label};

const MAX_FLAGS: usize = 16;

pub(crate) struct Mettle {
    pub(crate) store: Store,
    pub(crate) issuers: Vec<Issuer>,
}

#[async_trait]
impl Source for Mettle {
    fn name(&self) -> &'static str {
        "mettle"
    }

    fn scope(&self) -> Scope {
        Scope::Attestations
    }

    /// Each is checked again, since its issuer may no longer be trusted.
    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let tokens = self.store.credentials(query.account, query.reading.now).await?;
        let valid = tokens
            .iter()
            .filter_map(|token| mcp3_mettle::verify(token, &self.issuers, query.reading.now).ok());
        Ok(Findings::default().with(
            "mettle",
            valid.map(|credential| credential_entry(&credential)).collect::<Vec<_>>(),
        ))
    }
}

/// A credential as the `attestations` section shows it.
pub fn credential_entry(credential: &Credential) -> Value {
    let flags = credential.assessment().flags.iter().take(MAX_FLAGS);
    json!({
        "credential": credential.token(),
        "issuer": label(credential.issuer()),
        "issuer_key": credential.issuer_key().fingerprint(),
        "tier": credential.tier().map(label),
        "binding": "claimed",
        "flags": flags.map(|flag| label(flag)).collect::<Vec<_>>(),
        "issued_at": credential.issued_at(),
        "expires_at": credential.expires_at(),
    })
}
