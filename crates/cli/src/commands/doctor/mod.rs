//! `mcp3 doctor`: says what will work with these nodes and settings, what it will cost, and what to fix.

mod costs;
mod ipfs;
mod nodes;
mod publishers;
mod report;
mod sources;
mod tokens;

use anyhow::Result;
use mcp3_gateway::SigningKey;
use mcp3_store::Store;
use report::{Report, Status};
use serde_json::json;

use crate::{Invocation, data_keys, keys, output::Outcome, server, settings::Config};

pub(crate) async fn run(args: server::Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.apply(&mut config);
    let mut report = Report::new();

    let scratch = tempfile::tempdir()?;
    let opened = open_store(&config, &mut report).await;
    let is_unusable = opened.is_none() && config.database_file().is_none_or(|file| file.exists());
    let store = match opened {
        Some(store) => store,
        None => Store::open_file(&scratch.path().join("empty.db")).await?,
    };
    check_key(&config, &mut report).await;
    if !is_unusable {
        check_data_key(&config, &store, &mut report).await;
    }
    let mut chains = Vec::new();
    for chain in &config.chains {
        chains.extend(nodes::check(chain, &store, &mut report).await);
    }
    let mut context = config.context_chains(&chains).await;
    config.choose_what_to_index(&chains, &mut context, &store).await?;
    if let Err(error) = sources::check(&config, &chains, &context, &store, &mut report).await {
        report.note(Status::Fail, "settings", error, "correct the setting");
    }
    for (chain, context) in chains.iter().zip(&context) {
        if let Err(error) = costs::check(&config, chain, context, &store, &mut report).await {
            let name = format!("cost on chain {}", context.id());
            report.note(Status::Fail, name, error, "check the node, and run this again");
        }
    }
    if let Err(error) = publishers::check(&config, &chains, &store, &mut report).await {
        report.note(Status::Fail, "publishers", error, "correct the setting");
    }
    ipfs::check(&config, &mut report).await?;

    call.output.print(&json!(report), report.text())?;
    Ok(Outcome::of(report.ok))
}

/// A data folder that does not exist yet is not created.
async fn open_store(config: &Config, report: &mut Report) -> Option<Store> {
    if let Some(file) = config.database_file().filter(|file| !file.exists()) {
        report.note(Status::Ok, "database", format_args!("{} will be created", file.display()), "");
        return None;
    }
    let store = config.store().await;
    report.check("database", store.as_ref().map(|_| "opens"), "check --database-url or --data-dir");
    store.ok()
}

async fn check_key(config: &Config, report: &mut Report) {
    let key = match keys::of_the_gateway(config).transpose() {
        Some(Ok(SigningKey::Remote(signer))) => {
            let signs = signer.probe().await.map(|()| format!("signs for {}", signer.address()));
            return report.check("remote signer", signs, "check --signer-url and --signer-address");
        }
        None if !keys::generated_file(config.data_dir()).exists() => {
            return report.note(Status::Ok, "signing key", "one will be generated", "");
        }
        key => key.unwrap_or_else(|| keys::generated(config.data_dir()).map(Into::into)),
    };
    report.check(
        "signing key",
        key.map(|key| key.address()),
        "check --keystore, MCP3_KEYSTORE_PASSWORD or MCP3_SIGNER_KEY",
    );
}

async fn check_data_key(config: &Config, store: &Store, report: &mut Report) {
    let exists = data_keys::try_on(store, config.data_dir()).await;
    let fits =
        exists.map(|exists| if exists { "fits the database" } else { "one will be generated" });
    report.check("data key", fits, "restore data.key, or set MCP3_DATA_KEY");
}
