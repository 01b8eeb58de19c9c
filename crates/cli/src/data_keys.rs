//! The key that private context is encrypted with, and the one that is to replace it.

use std::path::{Path, PathBuf};

use alloy_primitives::B256;
use anyhow::{Result, anyhow};
use mcp3_store::Store;

use crate::{keys::kept, settings::secret};

/// Where one of the two comes from: its variable, or else its file in the data folder.
pub(crate) struct Slot {
    pub(crate) variable: &'static str,
    file: &'static str,
}

pub(crate) const CURRENT: Slot = Slot { variable: "MCP3_DATA_KEY", file: "data.key" };
pub(crate) const NEXT: Slot = Slot { variable: "MCP3_NEXT_DATA_KEY", file: "data-next.key" };

impl Slot {
    pub(crate) fn file(&self, data_dir: &Path) -> PathBuf {
        data_dir.join(self.file)
    }

    pub(crate) fn is_in_a_variable(&self) -> bool {
        secret(self.variable).is_some()
    }

    pub(crate) fn given(&self, data_dir: &Path) -> Result<Option<B256>> {
        let exists = self.is_in_a_variable() || self.file(data_dir).exists();
        exists.then(|| self.given_or_generated(data_dir)).transpose()
    }

    pub(crate) fn given_or_generated(&self, data_dir: &Path) -> Result<B256> {
        let path = self.file(data_dir);
        let (text, origin) = match secret(self.variable) {
            Some(text) => (text, self.variable.into()),
            None => (kept(data_dir, &path, "data key")?, path.display().to_string()),
        };
        parse(&text)
            .ok_or_else(|| anyhow!("{origin} does not hold a data key: expected 64 hex digits"))
    }

    /// For a running gateway, which must never make a key in the place of one that is being moved.
    fn read_again(&self, data_dir: &Path) -> Option<B256> {
        if let Some(text) = secret(self.variable) {
            return parse(&text);
        }
        let path = Some(self.file(data_dir)).filter(|path| path.exists())?;
        parse(
            &crate::files::read_text(&path)
                .inspect_err(|error| tracing::warn!("{error:#}"))
                .ok()?,
        )
    }
}

fn parse(text: &str) -> Option<B256> {
    text.trim().to_ascii_lowercase().parse().ok()
}

/// Fails unless the data key, or one that is yet to be generated, fits `store`. Returns whether there is one.
pub(crate) async fn try_on(store: &Store, data_dir: &Path) -> Result<bool> {
    let current = CURRENT.given(data_dir)?;
    let stand_in = current.unwrap_or_else(|| rand::random::<[u8; 32]>().into());
    let keys = Vec::from_iter([stand_in].into_iter().chain(NEXT.given(data_dir)?));
    store.clone().with_data_keys(move || keys.clone()).await?;
    Ok(current.is_some())
}

/// `store` with the data key. The files are read again when the database has moved to another key.
pub(crate) async fn give_to(store: Store, data_dir: &Path) -> Result<Store> {
    let first = CURRENT.given_or_generated(data_dir)?;
    let data_dir = data_dir.to_owned();
    // The next one is read first, since a rotation renames it to the current one.
    let keys = move || {
        let now = [NEXT, CURRENT].into_iter().filter_map(|slot| slot.read_again(&data_dir));
        [first].into_iter().chain(now).collect()
    };
    Ok(store.with_data_keys(keys).await?)
}
