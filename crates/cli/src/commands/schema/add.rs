//! `mcp3 schema add`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use mcp3_dmcp::{Bundle, Document};
use mcp3_indexer::fetch::Content;
use serde_json::{Value, json};

use crate::{
    Invocation, files,
    output::Outcome,
    settings::{Config, IpfsFlags, StoreFlags},
};

/// A file with none of these accepts everything, and is more likely an instance than a schema.
const RULES: &[&str] =
    &["$schema", "$ref", "$defs", "type", "properties", "enum", "const", "allOf", "anyOf", "oneOf"];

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
    // As UTF-8 with LF line ends, so that its CID does not depend on the editor that saved it.
    let content = Content::of(files::read_text(&args.file)?.into());
    check(&content, &args.file, call)?;
    keep(&config, &content).await?;
    let uri = content.path.to_string();
    call.output.print(
        &json!({ "uri": uri, "cid": content.file.cid.to_string(), "sha256": content.sha256 }),
        &uri,
    )?;
    Ok(Outcome::Success)
}

/// A record is for ever, so this asks more than an indexer does: the schema must also compile,
/// unless that takes other documents, and its transaction must be well formed.
pub(super) fn check(content: &Content, path: &Path, call: &Invocation) -> Result<Document> {
    let check = || -> Result<Document> {
        let document = content.document()?;
        document.template()?;
        if document.references().is_empty() {
            Bundle::new(document.clone()).validate(&Value::Null, || false)?;
        }
        Ok(document)
    };
    let document = check().with_context(|| format!("cannot use {}", path.display()))?;
    if !RULES.iter().any(|keyword| document.as_value().get(keyword).is_some()) {
        call.output.remark(format_args!(
            "warning: {} has no $schema, type or properties; is it a JSON Schema?",
            path.display()
        ));
    }
    Ok(document)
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
