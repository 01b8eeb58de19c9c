//! `mcp3 backup`.

use std::{
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mcp3_store::Store;
use serde_json::json;
use tempfile::TempDir;

use crate::{
    Invocation, files,
    output::Outcome,
    settings::{DATABASE_FILE, StoreFlags},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to make. To restore, serve with it as --data-dir
    folder: PathBuf,

    /// Put the keys in this new folder instead, so that the database's copy opens nothing private
    #[arg(long, value_name = "FOLDER")]
    keys_to: Option<PathBuf>,

    #[command(flatten)]
    store: StoreFlags,
}

/// A new folder, which gets its name only once it is whole.
struct Staged<'a> {
    name: &'a Path,
    path: PathBuf,
    _parent: TempDir,
}

impl<'a> Staged<'a> {
    fn new(name: &'a Path) -> Result<Self> {
        ensure!(!name.exists(), "{} exists; name a new folder", name.display());
        let parent = std::path::absolute(name)?.parent().map(PathBuf::from).unwrap_or_default();
        files::private_folder(&parent)?;
        let parent = tempfile::tempdir_in(&parent)
            .with_context(|| format!("cannot write in {}", parent.display()))?;
        let path = parent.path().join("backup");
        files::private_folder(&path).map(|()| Self { name, path, _parent: parent })
    }

    fn finish(self) -> Result<()> {
        fs::rename(&self.path, self.name)
            .with_context(|| format!("cannot write {}", self.name.display()))
    }
}

pub(crate) async fn run(
    Args { folder, keys_to, store }: Args,
    call: &Invocation,
) -> Result<Outcome> {
    let mut config = call.config()?;
    store.apply(&mut config);
    let source = match &config.database_url {
        Some(url) => Store::file_of(url).map(|file| files::expand_home(file.into())),
        None => config.database_file(),
    };
    let source =
        source.context("the database is PostgreSQL; back it up with pg_dump, and copy the keys")?;
    ensure!(
        source.exists(),
        "there is no database at {}; pass the gateway's --data-dir",
        source.display()
    );
    if let Some(keys_to) = &keys_to {
        let [keys, data] = [std::path::absolute(keys_to)?, std::path::absolute(&folder)?];
        let is_apart = !keys.starts_with(&data) && !data.starts_with(&keys);
        ensure!(is_apart, "--keys-to must be a folder apart from {}", folder.display());
    }
    let backup = Staged::new(&folder)?;
    let vault = keys_to.as_deref().map(Staged::new).transpose()?;
    Store::copy_file(&source, &backup.path.join(DATABASE_FILE)).await?;
    fs::File::open(backup.path.join(DATABASE_FILE))?.sync_all()?;
    // After the database, so that a key which it has come to name meanwhile is among them.
    let keys = copy_keys(config.data_dir(), &vault.as_ref().unwrap_or(&backup).path)?;
    vault.map(Staged::finish).transpose()?;
    backup.finish()?;

    let mut copied = [&keys[..], &[DATABASE_FILE.into()]].concat();
    copied.sort();
    let mut text = match &keys_to {
        Some(vault) => format!(
            "Copied {DATABASE_FILE} to {}, and {} to {}.",
            folder.display(),
            keys.join(", "),
            vault.display()
        ),
        None => format!("Copied {} to {}.", copied.join(", "), folder.display()),
    };
    text += " Keys in variables or keystores are not among them.";
    if keys_to.is_none() && !keys.is_empty() {
        call.output.remark("warning: the keys lie beside the database, so whoever has this folder can read private context and sign; --keys-to puts them elsewhere");
    }
    let keys_folder = keys_to.as_ref().unwrap_or(&folder);
    let summary = json!({ "folder": folder, "keys_folder": keys_folder, "files": copied });
    call.output.print(&summary, text).map(|()| Outcome::Success)
}

/// Returns their names.
fn copy_keys(from: &Path, to: &Path) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(from).into_iter().flatten() {
        let (path, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        if path.extension().is_some_and(|extension| extension == "key") {
            files::replace(&to.join(&name), &files::read_text(&path)?)?;
            names.push(name.to_string_lossy().into());
        }
    }
    names.sort();
    Ok(names)
}
