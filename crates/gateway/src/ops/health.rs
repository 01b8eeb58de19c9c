//! Whether the index can be relied on.

use mcp3_indexer::health::Progress;

use crate::{Error, Gateway};

/// What the indexer has still to do, beyond reading logs.
pub(crate) struct Backlog {
    pub(crate) fetches: u64,
    pub(crate) pins: u64,
}

impl Gateway {
    pub(crate) async fn progress(&self) -> Result<Vec<Progress>, Error> {
        let mut progress = Vec::new();
        for &stream in &self.options.streams {
            progress.push(Progress::read(&self.store, stream).await?);
        }
        Ok(progress)
    }

    pub(crate) async fn backlog(&self) -> Result<Backlog, Error> {
        let mut pins = 0;
        for target in &self.options.pin_targets {
            pins += self.store.missing_pins(target).await?;
        }
        Ok(Backlog { fetches: self.store.queue_length().await?, pins })
    }
}
