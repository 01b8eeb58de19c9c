//! The VCP context that the subject has stored.

use async_trait::async_trait;
use mcp3_mco::Scope;
use mcp3_store::Store;
use mcp3_vcp::Context;
use serde_json::Value;

use super::{Findings, Query, Source, SourceError};

pub(crate) struct Vcp(pub(crate) Store);

#[async_trait]
impl Source for Vcp {
    fn name(&self) -> &'static str {
        "vcp"
    }

    fn scope(&self) -> Scope {
        Scope::Vcp
    }

    async fn read(&self, query: Query<'_>) -> Result<Findings, SourceError> {
        let Some((stored, updated_at)) = self.0.vcp_context(query.account).await? else {
            return Ok(Findings::default().with("context", Value::Null));
        };
        // The parser's own message is dropped: it would put private context in the log.
        let context = str::from_utf8(&stored).ok().and_then(|text| text.parse::<Context>().ok());
        let context = context.ok_or("the stored context is damaged")?;
        Ok(Findings::default()
            .with("context", context.to_string())
            .with("risk", context.risk().to_string())
            .with("updated_at", updated_at))
    }
}
