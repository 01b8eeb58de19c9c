//! `mcp3 schema resolve`.

use std::time::Duration;

use anyhow::{Result, ensure};
use mcp3_input::json::reformat;
use serde::Deserialize;
use serde_json::{Value, value::RawValue};
use tokio::time::Instant;

use super::backend::{Backend, BackendFlags, Via, answer};
use crate::{
    Invocation,
    output::{Outcome, code, fields, plain},
};

/// An indexer needs a moment for a schema that has just been published.
const WAIT_FOR_LOG: Duration = Duration::from_millis(1500);
const WAIT_FOR_CONTENT: Duration = Duration::from_secs(4);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The schema's id, or NAME@latest
    id: String,

    #[command(flatten)]
    backend: BackendFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    #[derive(Deserialize)]
    struct Exact {
        document: Option<Box<RawValue>>,
    }
    let (json, record) = settled(&args.backend.open(call).await?, &args.id).await?;
    let shown = [
        "id",
        "title",
        "version",
        "uri",
        "publisher",
        "block_number",
        "tx_hash",
        "final",
        "status",
        "integrity",
        "detail",
    ];
    let mut text = fields(
        shown
            .map(|name| (name, plain(&record[name])))
            .into_iter()
            .chain([("trust", trust(&record["trust"]))]),
    );
    if let Some(document) = serde_json::from_str::<Exact>(&json)?.document {
        text = format!("{text}\n\n{}", reformat(document.get(), true));
    }
    call.output.print(&RawValue::from_string(json)?, text)?;
    Ok(Outcome::of(record["status"] == "verified"))
}

/// The record of `id`, as JSON text and parsed, once an indexer has had time to catch up.
pub(super) async fn settled(backend: &Backend, id: &str) -> Result<(String, Value)> {
    ensure!(
        !backend.ambiguous,
        "the index holds several registries; choose one with --chain-id and --registry"
    );
    let (started, direct) =
        (Instant::now(), matches!(backend.via, Via::Catalog { direct: true, .. }));
    loop {
        let json = match &backend.via {
            Via::Gateway(client) => backend.ask(client, &[id], Vec::new(), None).await,
            Via::Catalog { catalog, .. } => answer(catalog.resolve(id, backend.selection).await),
        };
        let result = json.and_then(|json| Ok((serde_json::from_str::<Value>(&json)?, json)));
        let wait = match &result {
            Ok((record, _)) if record["status"] == "pending" => WAIT_FOR_CONTENT,
            Err(error) if code(error) == Some("schema_not_found") => WAIT_FOR_LOG,
            _ => Duration::ZERO,
        };
        if direct || started.elapsed() >= wait {
            return result.map(|(record, json)| (json, record));
        }
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
}

fn trust(trust: &Value) -> String {
    let signature = match trust["signature"].as_str() {
        Some("valid") => "signed by its publisher",
        Some("invalid") => "SIGNATURE IS NOT THE PUBLISHER'S",
        _ => "not signed",
    };
    let listed = if trust["allowlisted"] == true { "allowlisted" } else { "not allowlisted" };
    let count =
        trust["publisher_schemas"].as_u64().map(|count| format!(", {count} by this publisher"));
    format!("{signature}, {listed}, {} days old{}", trust["age_days"], count.unwrap_or_default())
}
