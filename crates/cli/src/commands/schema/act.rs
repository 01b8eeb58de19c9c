//! `mcp3 schema validate` and `mcp3 schema tx`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use serde_json::Value;

use super::{
    backend::{Backend, BackendFlags, Via, answer},
    resolve::settled,
};
use crate::{
    Invocation, files,
    output::{Outcome, fields, plain, table},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The schema's id, or NAME@latest
    id: String,

    /// The JSON instance, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    backend: BackendFlags,
}

impl Args {
    async fn open(self, call: &Invocation) -> Result<(Backend, String, Value)> {
        let instance = mcp3_input::json::parse(&files::read(&self.file)?);
        let instance = instance.with_context(|| format!("cannot use {}", self.file.display()))?;
        let backend = self.backend.open(call).await?;
        if !matches!(backend.via, Via::Catalog { direct: true, .. }) {
            settled(&backend, &self.id).await?;
        }
        Ok((backend, self.id, instance))
    }
}

pub(crate) async fn validate(args: Args, call: &Invocation) -> Result<Outcome> {
    let (backend, id, instance) = args.open(call).await?;
    let verdict: Value = serde_json::from_str(&match &backend.via {
        Via::Gateway(client) => {
            backend.ask(client, &[&id, "validate"], Vec::new(), Some(&instance)).await?
        }
        Via::Catalog { catalog, .. } => {
            answer(catalog.validate(&id, backend.selection, instance).await)?
        }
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

pub(crate) async fn transaction(args: Args, call: &Invocation) -> Result<Outcome> {
    let (backend, id, intent) = args.open(call).await?;
    let transaction: Value = serde_json::from_str(&match &backend.via {
        Via::Gateway(client) => {
            backend.ask(client, &[&id, "transaction"], Vec::new(), Some(&intent)).await?
        }
        Via::Catalog { catalog, .. } => {
            answer(catalog.transaction(&id, backend.selection, intent).await)?
        }
    })?;
    let shown = ["chain_id", "to", "function", "arguments", "value", "data"];
    call.output.print(&transaction, fields(shown.map(|name| (name, plain(&transaction[name])))))?;
    Ok(Outcome::Success)
}
