//! Works through the store's queue of URIs.
//!
//! Each lane has slots of its own, and a new URI gets only a short deadline before it moves to the
//! slow lane. So a dead URI never holds a slot that a live one needs for long.

use std::{
    collections::HashSet,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use alloy_primitives::B256;
use futures::{StreamExt, TryStreamExt, future::join_all, stream};
use mcp3_dmcp::Status;
use mcp3_net::backoff;
use mcp3_store::{Attempt, Job, Lane, StoreError};
use tokio::{
    sync::Notify,
    time::{error::Elapsed, timeout},
};

use crate::{
    fetch::{self, Content, Failure, Fetcher, checked},
    locate::may_change,
    unix_now,
};

/// In each lane, the newest first. So a live URI waits 2 s for each 64 dead ones that came with it or
/// after it, and at most 4 s for earlier ones.
const SLOTS: usize = 64;
/// Other processes can add work too, and they cannot wake us.
const POLL: Duration = Duration::from_millis(500);
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(6 * 3600);

/// The keys of the jobs that are under way.
type Taken = Mutex<HashSet<B256>>;

pub(crate) struct Queue {
    pub(crate) fetcher: Fetcher,
    pub(crate) pin_targets: Vec<String>,
    /// How often a URL that can change is fetched again.
    pub(crate) recheck: Duration,
    pub(crate) wake: Notify,
}

fn deadline(lane: Lane) -> Duration {
    if lane == Lane::New { Duration::from_secs(2) } else { fetch::DEADLINE }
}

impl Queue {
    /// Works for ever.
    pub(crate) async fn run(&self) {
        join_all([Lane::New, Lane::Slow, Lane::Retry].map(|lane| async move {
            loop {
                if let Err(error) = self.work(lane, None).await {
                    tracing::warn!("the fetch queue is waiting: {error}");
                    tokio::time::sleep(FIRST_RETRY).await;
                }
            }
        }))
        .await;
    }

    /// Gives everything that is due one full attempt.
    pub(crate) async fn drain(&self) -> Result<(), StoreError> {
        let now = Some(unix_now());
        futures::try_join!(self.work(Lane::New, now), self.work(Lane::Retry, now))?;
        self.work(Lane::Slow, Some(u64::MAX)).await
    }

    /// Keeps a lane's slots full. A slot is free again while its content is being stored. With `due_by`,
    /// it returns when nothing due by then is left.
    async fn work(&self, lane: Lane, due_by: Option<u64>) -> Result<(), StoreError> {
        let taken = &Taken::default();
        let next = |()| async move {
            let jobs = self.take(lane, due_by, taken).await;
            jobs.map(|jobs| Some((stream::iter(jobs?).map(Ok::<_, StoreError>), ())))
        };
        stream::try_unfold((), next)
            .try_flatten()
            .map_ok(|job: Job| async move {
                Ok((timeout(deadline(lane), self.fetcher.fetch(&job.uri)).await, job))
            })
            .try_buffer_unordered(SLOTS)
            .try_for_each_concurrent(2 * SLOTS, |(fetched, job)| async move {
                self.settle(lane, &job, fetched).await?;
                taken.lock().unwrap_or_else(PoisonError::into_inner).remove(&job.key);
                Ok(())
            })
            .await
    }

    /// Waits for jobs that are due and not yet taken, and takes them.
    async fn take(
        &self,
        lane: Lane,
        due_by: Option<u64>,
        taken: &Taken,
    ) -> Result<Option<Vec<Job>>, StoreError> {
        let taken = || taken.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            // A job that ends during the look-up may still be listed by it.
            let (woken, before) = (self.wake.notified(), taken().clone());
            let limit = (before.len() + SLOTS / 2) as u32;
            let mut jobs =
                self.fetcher.store().due_jobs(lane, due_by.unwrap_or_else(unix_now), limit).await?;
            jobs.retain(|job| !before.contains(&job.key));
            if !jobs.is_empty() {
                taken().extend(jobs.iter().map(|job| job.key));
                return Ok(Some(jobs));
            }
            if due_by.is_some() && before.is_empty() {
                return Ok(None);
            }
            let _ = timeout(if due_by.is_some() { POLL / 20 } else { POLL }, woken).await;
        }
    }

    async fn settle(
        &self,
        lane: Lane,
        job: &Job,
        fetched: Result<Result<Content, Failure>, Elapsed>,
    ) -> Result<(), StoreError> {
        let fetched = match fetched {
            Ok(fetched) => fetched,
            Err(_) if lane == Lane::New => {
                let next = Some((Lane::Slow, unix_now()));
                let attempt =
                    Attempt { status: job.status, detail: None, attempts: job.attempts, next };
                return self.fetcher.store().record_attempt(job, attempt).await;
            }
            Err(_) => Err(Failure::late()),
        };
        if job.status == Status::Verified {
            return self.compare(job, fetched).await;
        }
        match checked(fetched).await {
            Ok((content, document)) => {
                let recheck = may_change(&job.uri).then(|| self.next_check());
                self.fetcher
                    .keep(job.key, &job.uri, &content, &document, &self.pin_targets, recheck)
                    .await
            }
            Err(Failure { status, detail }) => {
                let attempts = job.attempts.saturating_add(1);
                let retry_at = unix_now() + backoff(FIRST_RETRY, LONGEST_RETRY, attempts).as_secs();
                let next = (status != Status::Invalid).then_some((Lane::Retry, retry_at));
                self.fetcher
                    .store()
                    .record_attempt(job, Attempt { status, detail: Some(&detail), attempts, next })
                    .await
            }
        }
    }

    /// A URL that was fetched before: the first fetch stands, and a change is reported for good.
    async fn compare(
        &self,
        job: &Job,
        fetched: Result<Content, Failure>,
    ) -> Result<(), StoreError> {
        let detail = fetched.ok().filter(|content| Some(content.sha256) != job.sha256).map(|content| {
            format!("the source has changed since the first fetch, to SHA-256 {:x}; the first fetch is served", content.sha256)
        });
        if let Some(detail) = &detail {
            tracing::warn!(
                "{}: {detail}",
                mcp3_input::label::quote(&String::from_utf8_lossy(&job.uri))
            );
        }
        let next = detail.is_none().then(|| (Lane::Retry, self.next_check()));
        let attempt =
            Attempt { status: Status::Verified, detail: detail.as_deref(), attempts: 0, next };
        self.fetcher.store().record_attempt(job, attempt).await
    }

    fn next_check(&self) -> u64 {
        unix_now().saturating_add(self.recheck.as_secs().max(1))
    }
}
