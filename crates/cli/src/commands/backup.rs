//! `mcp3 backup`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use mcp3_store::Store;
use serde_json::json;

use crate::{
    Invocation, files,
    output::Outcome,
    settings::{DATABASE_FILE, StoreFlags},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to make. To restore, serve with it as --data-dir
    folder: PathBuf,
    #[command(flatten)]
    store: StoreFlags,
}

pub(crate) async fn run(Args { folder, store }: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    store.apply(&mut config);
    let source = match &config.database_url {
        Some(url) => Store::file_of(url).map(PathBuf::from),
        None => config.database_file(),
    };
    let source =
        source.context("the database is PostgreSQL; back it up with pg_dump, and copy the keys")?;
    ensure!(
        source.exists(),
        "there is no database at {}; pass the gateway's --data-dir",
        source.display()
    );
    ensure!(!folder.exists(), "{} exists; name a new folder", folder.display());
    // The folder gets its name only once it is whole.
    let parent = std::path::absolute(&folder)?.parent().map(PathBuf::from).unwrap_or_default();
    files::private_folder(&parent)?;
    let staged = tempfile::tempdir_in(&parent)
        .with_context(|| format!("cannot write in {}", parent.display()))?;
    let (stage, mut copied) = (staged.path().join("backup"), vec![DATABASE_FILE.to_owned()]);
    files::private_folder(&stage)?;
    Store::copy_file(&source, &stage.join(DATABASE_FILE)).await?;
    std::fs::File::open(stage.join(DATABASE_FILE))?.sync_all()?;
    for entry in std::fs::read_dir(config.data_dir()).into_iter().flatten() {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if path.extension().is_some_and(|extension| extension == "key") {
            files::replace(&stage.join(&name), &files::read_text(&path)?)?;
            copied.push(name.to_string_lossy().into());
        }
    }
    std::fs::rename(stage, &folder)
        .with_context(|| format!("cannot write {}", folder.display()))?;
    copied.sort();
    let text = format!(
        "Copied {} to {}. Keys in variables or keystores are not among them.",
        copied.join(", "),
        folder.display()
    );
    call.output
        .print(&json!({ "folder": folder, "files": copied }), text)
        .map(|()| Outcome::Success)
}
