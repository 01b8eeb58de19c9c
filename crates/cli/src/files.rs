//! Files that users name, and the data folder.

use std::{
    fs,
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use mcp3_input::{json::MAX_BYTES, text};

/// Reads a file, or standard input for `-`. It stops one byte past the limit on documents, which is
/// enough for the parsers to refuse it.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    read_up_to(path, MAX_BYTES)
}

/// [`read`], for a document with a limit of its own.
pub(crate) fn read_up_to(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let read = || {
        let source: Box<dyn Read> =
            if path == "-" { Box::new(io::stdin()) } else { Box::new(fs::File::open(path)?) };
        let mut bytes = Vec::new();
        source.take(limit as u64 + 1).read_to_end(&mut bytes).map(|_| bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Reads a text file however it was saved, as UTF-8 with LF line ends.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let bytes = read(path)?;
    ensure!(bytes.len() <= MAX_BYTES, "{} is larger than the limit of 1 MiB", path.display());
    let text = text::decode(&bytes).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Reads a JSON file however it was saved, refusing a number that a double would change.
pub(crate) fn read_json(path: &Path) -> Result<serde_json::Value> {
    mcp3_input::json::parse_exact(&read(path)?)
        .with_context(|| format!("cannot use {}", path.display()))
}

/// Creates a folder that only its owner can enter, unless it exists.
pub(crate) fn private_folder(path: &Path) -> Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder
        .recursive(true)
        .create(path)
        .with_context(|| format!("cannot create the data folder {}", path.display()))
}

/// A temporary file in `folder`, readable by its owner alone and safely on disk. Giving it its name
/// is then the one step that cannot be half done.
pub(crate) fn staged(folder: &Path, text: &str) -> io::Result<tempfile::NamedTempFile> {
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    file.write_all(text.as_bytes())?;
    file.as_file().sync_all().map(|()| file)
}

/// Gives `path` to the owner of `model`. A key that root replaces must still open for the gateway's user.
pub(crate) fn own_like(model: &Path, path: &Path) -> io::Result<()> {
    #[cfg(unix)]
    if let Ok(model) = model.symlink_metadata() {
        use std::os::unix::fs::{MetadataExt, lchown};
        if model.uid() != path.symlink_metadata()?.uid() {
            lchown(path, Some(model.uid()), Some(model.gid()))?;
        }
    }
    Ok(())
}

/// [`replace`] for a key, which keeps its owner.
pub(crate) fn replace_key(path: &Path, text: &str) -> Result<()> {
    let write = || {
        let file = staged(path.parent().unwrap_or(path), text)?;
        own_like(path, file.path())?;
        io::Result::Ok(file.persist(path)?)
    };
    write().map(drop).with_context(|| format!("cannot write {}", path.display()))
}

/// Writes a file whole or not at all, readable by its owner alone.
pub(crate) fn replace(path: &Path, text: &str) -> Result<()> {
    let write = || {
        let path = std::path::absolute(path)?;
        io::Result::Ok(staged(path.parent().unwrap_or(&path), text)?.persist(&path)?)
    };
    write().map(drop).with_context(|| format!("cannot write {}", path.display()))
}

/// `path` as `folder` sees it, with a leading `~` for the home folder. A folder that is really called `~`
/// may hold keys, so a path that exists there is kept.
pub(crate) fn in_folder(folder: &Path, path: &Path) -> PathBuf {
    let literal = folder.join(path);
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(_), _) if literal.exists() => {
            tracing::warn!(
                "{} is in a folder called ~, and not in the home folder",
                literal.display()
            );
            literal
        }
        (Ok(rest), Some(home)) => home.join(rest),
        _ => literal,
    }
}

/// For a flag or a variable, in which no shell has expanded the `~`.
pub(crate) fn expand_home(path: PathBuf) -> PathBuf {
    in_folder(Path::new(""), &path)
}
