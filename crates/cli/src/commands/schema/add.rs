//! `mcp3 schema add`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use mcp3_indexer::fetch::Content;
use serde_json::json;

use crate::{
    Invocation, files,
    output::Outcome,
    settings::{Config, IpfsFlags, StoreFlags},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A JSON Schema, or - for standard input
    file: PathBuf,

    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.store.apply(&mut config);
    args.ipfs.apply(&mut config);
    let content = read_schema(&args.file)?;
    keep(&config, &content).await?;
    let uri = content.path.to_string();
    call.output.print(
        &json!({ "uri": uri, "cid": content.file.cid.to_string(), "sha256": content.sha256 }),
        &uri,
    )?;
    Ok(Outcome::Success)
}

/// A schema file as UTF-8 with LF line ends, so that its CID does not depend on how it was saved.
pub(super) fn read_schema(path: &Path) -> Result<Content> {
    let content = Content::of(files::read_text(path)?.into());
    content.document().with_context(|| format!("cannot use {}", path.display()))?;
    Ok(content)
}

/// Pins `content` at every configured target, and then keeps it in the store.
pub(super) async fn keep(config: &Config, content: &Content) -> Result<()> {
    for target in config.pin_targets()? {
        target
            .ensure(&content.file)
            .await
            .map_err(|cause| anyhow!("cannot pin at {}: {cause}", target.name()))?;
    }
    Ok(config.fetcher(&config.store().await?)?.add(content).await?)
}
