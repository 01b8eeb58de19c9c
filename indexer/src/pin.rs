//! Keeps every verified file pinned at one target, and repairs pins that go missing.

use std::{sync::Arc, time::Duration};

use futures::future::try_join_all;
use mcp3_input::json::MAX_BYTES;
use mcp3_ipfs::{
    File, IpfsPath,
    pin::{PinOutcome, PinTarget},
    read_file,
};
use mcp3_net::backoff;
use mcp3_store::{PinJob, Store, StoreError};

use crate::{fetch::stored_blocks, unix_now};

const POLL: Duration = Duration::from_millis(500);
const FIRST_RETRY: Duration = Duration::from_secs(2);

pub(crate) struct Pinner {
    pub(crate) store: Store,
    pub(crate) target: Arc<dyn PinTarget>,
    /// How often a pin is checked.
    pub(crate) recheck: Duration,
}

/// How many pins one batch tried, and how many of those failed.
struct Round {
    tried: usize,
    failed: usize,
}

impl Pinner {
    /// Works for ever.
    pub(crate) async fn run(&self) {
        loop {
            match self.round(unix_now()).await {
                // After a batch with room to spare, the pause lets the next one fill up.
                Ok(round) if round.failed == 0 && round.tried == self.batch_size() => continue,
                Ok(_) => {}
                Err(error) => tracing::warn!("pinning is waiting: {error}"),
            }
            tokio::time::sleep(POLL).await;
        }
    }

    /// Gives every pin that is due one attempt, and returns how many failed.
    pub(crate) async fn drain(&self) -> Result<usize, StoreError> {
        let now = unix_now();
        let mut failed = 0;
        loop {
            let round = self.round(now).await?;
            if round.tried == 0 {
                return Ok(failed);
            }
            failed += round.failed;
        }
    }

    fn batch_size(&self) -> usize {
        self.target.batch_size().max(1)
    }

    /// Tries one batch of the pins that are due. Each is due again later than `now`.
    async fn round(&self, now: u64) -> Result<Round, StoreError> {
        let limit = u32::try_from(self.batch_size()).unwrap_or(u32::MAX);
        let jobs = self.store.due_pins(&self.target.name(), now, limit).await?;
        let outcomes = self.attempt(&jobs).await;
        try_join_all(outcomes.iter().map(|(job, outcome)| self.record(job, outcome))).await?;
        let failed = outcomes.iter().filter(|(_, outcome)| outcome.failure().is_some()).count();
        Ok(Round { tried: jobs.len(), failed })
    }

    async fn attempt<'a>(&self, jobs: &'a [PinJob]) -> Vec<(&'a PinJob, PinOutcome)> {
        let mut outcomes = Vec::new();
        let mut readable = Vec::new();
        let mut files = Vec::new();
        for job in jobs {
            match self.read(job).await {
                Ok(file) => {
                    readable.push(job);
                    files.push(file);
                }
                Err(cause) => outcomes.push((job, PinOutcome::Unknown(cause))),
            }
        }
        let mut answers = self.target.ensure_all(&files).await.into_iter();
        for job in readable {
            // A job with no outcome would stay due, and `drain` would never end.
            let unanswered = || PinOutcome::Unknown("the target said nothing of it".into());
            outcomes.push((job, answers.next().unwrap_or_else(unanswered)));
        }
        outcomes
    }

    async fn read(&self, job: &PinJob) -> Result<File, String> {
        let path = job.ipfs_path.parse::<IpfsPath>().map_err(|error| error.to_string())?;
        let file = read_file(&stored_blocks(&self.store), &path, MAX_BYTES).await;
        file.map_err(|error| error.to_string())
    }

    async fn record(&self, job: &PinJob, outcome: &PinOutcome) -> Result<(), StoreError> {
        let name = self.target.name();
        let path = &job.ipfs_path;
        let retry = after(backoff(FIRST_RETRY, self.recheck, job.failures.saturating_add(1)));
        match outcome {
            PinOutcome::Pinned => {
                self.store.record_pin(&name, job, true, after(self.recheck)).await
            }
            PinOutcome::Underway => self.store.record_pin(&name, job, false, retry).await,
            PinOutcome::Missing(cause) => {
                tracing::warn!("cannot pin {path} at {name}: {cause}");
                self.store.record_pin(&name, job, false, retry).await
            }
            PinOutcome::Unknown(cause) => {
                tracing::warn!("cannot check the pin of {path} at {name}: {cause}");
                self.store.postpone_pin(&name, job, retry).await
            }
        }
    }
}

fn after(wait: Duration) -> u64 {
    unix_now().saturating_add(wait.as_secs().max(1))
}
