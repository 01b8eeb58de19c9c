//! Keeps every verified file pinned at one target, and repairs pins that go missing.

use std::{sync::Arc, time::Duration};

use futures::future::try_join_all;
use mcp3_input::json::MAX_BYTES;
use mcp3_ipfs::{
    IpfsPath,
    pin::{PinState, PinTarget},
    read_file,
};
use mcp3_net::backoff;
use mcp3_store::{PinJob, Store, StoreError};

use crate::{fetch::stored_blocks, unix_now};

const PARALLEL_PINS: u32 = 4;

pub(crate) struct Pinner {
    pub(crate) store: Store,
    pub(crate) target: Arc<dyn PinTarget>,
    /// How often a pin is checked.
    pub(crate) recheck: Duration,
}

impl Pinner {
    /// Works for ever.
    pub(crate) async fn run(&self) {
        loop {
            match self.round(unix_now()).await {
                Ok(Some(0)) => continue,
                Ok(_) => {}
                Err(error) => tracing::warn!("pinning is waiting: {error}"),
            }
            tokio::time::sleep(Duration::from_millis(500)).await;
        }
    }

    /// Gives every pin that is due one attempt, and returns how many failed.
    pub(crate) async fn drain(&self) -> Result<usize, StoreError> {
        let (now, mut failed) = (unix_now(), 0);
        while let Some(more) = self.round(now).await? {
            failed += more;
        }
        Ok(failed)
    }

    /// Tries a few pins and returns how many failed, or `None` when none is due.
    async fn round(&self, now: u64) -> Result<Option<usize>, StoreError> {
        let jobs = self.store.due_pins(&self.target.name(), now, PARALLEL_PINS).await?;
        let accepted = try_join_all(jobs.iter().map(|job| self.attempt(job))).await?;
        Ok((!jobs.is_empty()).then(|| accepted.iter().filter(|&&accepted| !accepted).count()))
    }

    async fn attempt(&self, job: &PinJob) -> Result<bool, StoreError> {
        let (name, outcome) = (self.target.name(), self.ensure(job).await);
        if let Err(cause) = &outcome {
            tracing::warn!("cannot pin {} at {name}: {cause}", job.ipfs_path);
        }
        let pinned = outcome == Ok(PinState::Pinned);
        let wait = if pinned {
            self.recheck
        } else {
            backoff(Duration::from_secs(2), self.recheck, job.failures + 1)
        };
        self.store
            .record_pin(&name, job, pinned, unix_now().saturating_add(wait.as_secs().max(1)))
            .await?;
        Ok(outcome.is_ok())
    }

    async fn ensure(&self, job: &PinJob) -> Result<PinState, String> {
        let path = job.ipfs_path.parse::<IpfsPath>().map_err(|error| error.to_string())?;
        let file = read_file(&stored_blocks(&self.store), &path, MAX_BYTES).await;
        self.target.ensure(&file.map_err(|error| error.to_string())?).await
    }
}
