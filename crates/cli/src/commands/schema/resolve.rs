//! `mcp3 schema resolve`.

use std::time::Duration;

use anyhow::{Result, ensure};
use mcp3_input::json::reformat;
use serde::Deserialize;
use serde_json::{Value, value::RawValue};
use tokio::time::Instant;

use super::backend::{Backend, BackendFlags, Via, Which, answer};
use crate::{
    Invocation,
    output::{Outcome, code, fields, moment, plain},
};

/// An indexer needs a moment for a schema that has just been published.
const WAIT_FOR_LOG: Duration = Duration::from_millis(1500);
const WAIT_FOR_CONTENT: Duration = Duration::from_secs(4);

pub(super) const NOT_OURS: &str = "NOT THE SCHEMA THAT COMES WITH MCP3 UNDER THIS NAME";

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    which: Which,

    #[command(flatten)]
    backend: BackendFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    #[derive(Deserialize)]
    struct Exact {
        document: Option<Box<RawValue>>,
    }
    let (json, record) = settled(&args.backend.open(call).await?, &args.which).await?;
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
        "sha256",
        "detail",
    ];
    let mut text = fields(
        shown
            .map(|name| (name, plain(&record[name])))
            .into_iter()
            .chain([("trust", trust(&record["trust"]))])
            .chain(vouchers(&record["trust"]))
            .chain((record["bundled"] == "differs").then(|| ("warning", NOT_OURS.into()))),
    );
    if let Some(document) = serde_json::from_str::<Exact>(&json)?.document {
        text = format!("{text}\n\n{}", reformat(document.get(), true));
    }
    call.output.print(&RawValue::from_string(json)?, text)?;
    Ok(Outcome::of(record["status"] == "verified"))
}

/// The record of `id`, as JSON text and parsed, once an indexer has had time to catch up.
pub(super) async fn settled(backend: &Backend, which: &Which) -> Result<(String, Value)> {
    let id = &*which.id;
    ensure!(
        !backend.ambiguous,
        "the index holds several registries; choose one with --chain-id and --registry"
    );
    let (started, direct) =
        (Instant::now(), matches!(backend.via, Via::Catalog { direct: true, .. }));
    loop {
        let json = match &backend.via {
            Via::Gateway(client) => backend.ask(client, &[id], which.query(), None).await,
            Via::Catalog { catalog, .. } => {
                answer(catalog.resolve_as(id, backend.selection, which.expected()).await)
            }
        };
        let result = json.and_then(|json| Ok((serde_json::from_str::<Value>(&json)?, json)));
        let wait = match &result {
            Ok((record, _)) if record["status"] == "pending" => WAIT_FOR_CONTENT,
            Err(error) if code(error) == Some("schema_not_found") => WAIT_FOR_LOG,
            Err(error) if code(error) == Some("schema_not_verified") => WAIT_FOR_CONTENT,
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
        Some(_) => "not signed",
        None => "signature unknown",
    };
    let listed = if trust["allowlisted"] == true { "allowlisted" } else { "not allowlisted" };
    let count =
        trust["publisher_schemas"].as_u64().map(|count| format!(", {count} by this publisher"));
    format!("{signature}, {listed}, {} days old{}", trust["age_days"], count.unwrap_or_default())
}

/// The names that stand behind a publisher, and any claim that does not hold.
pub(super) fn vouchers(trust: &Value) -> [(&'static str, String); 2] {
    ["domain", "ens"].map(|kind| {
        let voucher = &trust[kind];
        let text = match voucher["status"].as_str() {
            Some("confirmed") => {
                let time = moment(voucher["checked_at"].as_u64());
                format!("{}, confirmed at {time}", plain(&voucher["name"]))
            }
            Some("unconfirmed") if kind == "ens" => String::new(),
            Some(status) => format!("{}: {}", status.to_uppercase(), plain(&voucher["detail"])),
            None => String::new(),
        };
        (kind, text)
    })
}
