//! Whether the index can be relied on.

use mcp3_indexer::health::Progress;

use crate::{Error, Gateway, Reason, answers::Readiness};

/// What the indexer has still to do, beyond reading logs.
pub(crate) struct Backlog {
    pub(crate) fetches: u64,
    pub(crate) pins: u64,
}

impl Gateway {
    /// Whether every registry's index is current, and how far each contract has been read.
    pub async fn readiness(&self) -> Result<Readiness, Error> {
        self.store.ping().await?;
        let progress = self.progress().await?;
        // A context says for itself when an index lags, so a long backfill need not keep it from callers.
        let behind = progress.iter().find(|it| it.stream.is_registry() && !it.is_current());
        let objection = match behind {
            _ if self.options.awaits_chain => Some(Error::chain_awaited()),
            Some(behind) => {
                let detail = format!("the index of {} is behind: {behind}", behind.stream);
                Some(Error::new(Reason::IndexBehind, detail))
            }
            None => None,
        };
        let (code, detail) = objection.map(|error| (error.code, error.detail)).unzip();
        let streams = progress.iter().map(Into::into).collect();
        Ok(Readiness { ready: code.is_none(), streams, code, detail })
    }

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
