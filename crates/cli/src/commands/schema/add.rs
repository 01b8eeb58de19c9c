//! `mcp3 schema add`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use mcp3_indexer::fetch::Content;
use serde_json::json;

use super::{
    lint,
    source::{Reader, SourceFlags},
};
use crate::{
    Invocation,
    output::Outcome,
    settings::{Config, IpfsFlags, StoreFlags},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A JSON Schema, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    source: SourceFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    let text = Reader::new(&args.source, &config, &[])?.read(&args.file).await?;
    let content = Content::of(text.into());
    let document = lint::parse(&content, &args.file)?;
    lint::warn_of_an_instance(&document, &args.file, call);
    let findings = lint::findings(&mcp3_dmcp::Bundle::new(document), &args.file)?;
    lint::report(&findings, &args.file, &args.source, call)?;
    keep(&config, &content).await?;
    let uri = content.path.to_string();
    call.output.print(
        &json!({ "uri": uri, "cid": content.file.cid.to_string(), "sha256": content.sha256 }),
        &uri,
    )?;
    Ok(Outcome::Success)
}

/// Pins `content` at every configured target, and then keeps it in the store.
pub(crate) async fn keep(config: &Config, content: &Content) -> Result<()> {
    for target in config.pin_targets()? {
        target
            .ensure(&content.file)
            .await
            .map_err(|cause| anyhow!("cannot pin at {}: {cause}", target.name()))?;
    }
    Ok(config.fetcher(&config.store().await?)?.add(content).await?)
}
