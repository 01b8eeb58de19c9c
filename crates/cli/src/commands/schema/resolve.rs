//! `mcp3 schema resolve`.

use std::time::Duration;

use anyhow::{Result, ensure};
use mcp3_indexer::catalog::{Catalog, ResolveError};
use serde_json::Value;
use tokio::time::Instant;

use crate::{
    Invocation,
    client::GatewayFlag,
    output::{Outcome, Refusal, fields, json_text, plain},
    settings::StoreFlags,
};

/// How long to wait for content that an indexer is still fetching.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The schema's id
    id: String,

    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    store: StoreFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.store.apply(&mut config);
    let resolve = async || -> Result<Value> {
        if args.gateway.gateway.is_some() || config.gateway_url.is_some() {
            return args.gateway.client(&config)?.get(&["schemas", &args.id], &[]).await;
        }
        if let Some(file) = config.database_file() {
            ensure!(
                file.exists(),
                "there is no index at {}; run `mcp3 index`, or pass --data-dir or --gateway",
                file.display()
            );
        }
        let store = config.store().await?;
        match Catalog::new(store.clone(), store.registries().await?).resolve(&args.id).await {
            Err(ResolveError::NotFound(detail)) => {
                Err(Refusal::negative("schema_not_found", detail).into())
            }
            record => Ok(serde_json::to_value(record?)?),
        }
    };
    let (started, mut record) = (Instant::now(), resolve().await?);
    while record["status"] == "pending" && started.elapsed() < PATIENCE {
        tokio::time::sleep(Duration::from_millis(100)).await;
        record = resolve().await?;
    }

    let shown = [
        "id",
        "uri",
        "publisher",
        "block_number",
        "tx_hash",
        "final",
        "status",
        "integrity",
        "detail",
    ];
    let mut text = fields(shown.map(|name| (name, plain(&record[name]))));
    if let Some(document) = record.get("document") {
        text = format!("{text}\n\n{}", json_text(document)?);
    }
    call.output.print(&record, text)?;
    Ok(Outcome::of(record["status"] == "verified"))
}
