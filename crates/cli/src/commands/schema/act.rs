//! `mcp3 schema validate` and `mcp3 schema tx`.

use std::path::PathBuf;

use alloy_primitives::Address;
use anyhow::{Context, Result};
use mcp3_indexer::catalog::Build;
use serde_json::Value;

use super::{
    backend::{Backend, BackendFlags, Via, Which, answer},
    resolve::{settled, vouchers},
};
use crate::{
    Invocation, files,
    output::{Outcome, fields, items, plain, table},
    settings::address,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    which: Which,

    /// The JSON instance, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    backend: BackendFlags,
}

#[derive(clap::Args)]
pub(crate) struct TransactionArgs {
    /// Simulate it for this sender. The exit code is 1 unless it would succeed
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    from: Option<Address>,

    #[command(flatten)]
    intent: Args,
}

impl Args {
    async fn open(self, call: &Invocation) -> Result<(Backend, Which, Value)> {
        let instance = mcp3_input::json::parse(&files::read(&self.file)?);
        let instance = instance.with_context(|| format!("cannot use {}", self.file.display()))?;
        let backend = self.backend.open(call).await?;
        if !matches!(backend.via, Via::Catalog { direct: true, .. }) {
            settled(&backend, &self.which).await?;
        }
        Ok((backend, self.which, instance))
    }
}

pub(crate) async fn validate(args: Args, call: &Invocation) -> Result<Outcome> {
    let (backend, which, instance) = args.open(call).await?;
    let verdict: Value = serde_json::from_str(&match &backend.via {
        Via::Gateway(client) => {
            backend.ask(client, &[&which.id, "validate"], which.query(), Some(&instance)).await?
        }
        Via::Catalog { catalog, .. } => answer(
            catalog.validate_as(&which.id, backend.selection, which.expected(), instance).await,
        )?,
    })?;
    let place = |error: &Value| {
        if error["pointer"] == "" { "(the whole)".into() } else { plain(&error["pointer"]) }
    };
    let rows: Vec<_> = verdict["errors"]
        .as_array()
        .into_iter()
        .flatten()
        .map(|error| [place(error), plain(&error["message"])])
        .collect();
    let valid = verdict["valid"] == true;
    let more =
        if verdict["truncated"] == true { "\nThere are more failures than these." } else { "" };
    call.output.print(
        &verdict,
        if valid {
            "valid".into()
        } else {
            format!("invalid\n{}{more}", table(["pointer", "problem"], &rows))
        },
    )?;
    Ok(Outcome::of(valid))
}

pub(crate) async fn transaction(args: TransactionArgs, call: &Invocation) -> Result<Outcome> {
    let (backend, which, intent) = args.intent.open(call).await?;
    let built: Value = serde_json::from_str(&match &backend.via {
        Via::Gateway(client) => {
            let mut query = which.query();
            query.extend(args.from.map(|from| ("from", from.to_string())));
            backend.ask(client, &[&which.id, "transaction"], query, Some(&intent)).await?
        }
        Via::Catalog { catalog, .. } => {
            let mut build = Build::default();
            build.selection = backend.selection;
            build.from = args.from;
            build.expected = which.expected();
            answer(catalog.build(&which.id, intent, build).await)?
        }
    })?;
    let mut rows = vec![("summary", plain(&built["summary"]))];
    rows.extend(items(&built["warnings"]).map(|warning| ("warning", plain(&warning["detail"]))));
    let simulation = built.get("simulation");
    rows.extend(simulation.map(|it| ("simulation", plain(&it["result"]))));
    rows.extend(simulation.and_then(|it| it.get("reason")).map(|reason| ("reason", plain(reason))));
    rows.push(("publisher", plain(&built["publisher"])));
    rows.extend(vouchers(&built["trust"]));
    let shown = ["chain_id", "to", "function", "arguments", "value", "data"];
    rows.extend(shown.map(|name| (name, plain(&built[name]))));
    call.output.print(&built, fields(rows))?;
    Ok(match built["simulation"]["result"].as_str() {
        Some("unknown") => Outcome::Unknown,
        result => Outcome::of(result.is_none_or(|result| result == "succeeds")),
    })
}
