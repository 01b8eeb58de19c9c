//! Works through the store's queue of URIs.
//!
//! Each lane has slots of its own, and a new URI gets only a short deadline before it moves to the
//! slow lane. So a dead URI never holds a slot that a live one needs for long.

use std::{collections::HashSet, time::Duration};

use futures::{FutureExt, StreamExt, future::join_all, stream::FuturesUnordered};
use mcp3_dmcp::Status;
use mcp3_net::backoff;
use mcp3_store::{Attempt, Job, Lane, StoreError};
use tokio::{sync::Notify, time::timeout};

use crate::{
    fetch::{self, Content, Failure, Fetcher, checked},
    locate::may_change,
    unix_now,
};

const SLOTS: usize = 64;
/// Other processes can add work too, and they cannot wake us.
const POLL: Duration = Duration::from_millis(500);
const FIRST_RETRY: Duration = Duration::from_secs(2);
const LONGEST_RETRY: Duration = Duration::from_secs(6 * 3600);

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

    /// Keeps a lane's slots full. With `due_by`, it returns when nothing due by then is left.
    async fn work(&self, lane: Lane, due_by: Option<u64>) -> Result<(), StoreError> {
        let (mut running, mut taken) = (FuturesUnordered::new(), HashSet::new());
        loop {
            // Jobs that end during the look-up stay in `taken` until it is over, since it may
            // still list them. They go on running meanwhile, as they may hold what it waits for.
            let mut ended = Vec::new();
            let look_up =
                self.fetcher.store().due_jobs(lane, due_by.unwrap_or_else(unix_now), SLOTS as u32);
            let mut look_up = std::pin::pin!(look_up);
            let due = loop {
                tokio::select! {
                    due = &mut look_up => break due?,
                    Some(result) = running.next() => ended.push(result),
                }
            };
            for job in due {
                if running.len() < SLOTS && taken.insert(job.key) {
                    running.push(async move { self.attempt(lane, &job).await.map(|()| job.key) });
                }
            }

            if ended.is_empty() {
                if running.is_empty() && due_by.is_some() {
                    return Ok(());
                }
                tokio::select! {
                    Some(result) = running.next() => ended.push(result),
                    () = self.wake.notified() => {}
                    () = tokio::time::sleep(POLL) => {}
                }
            }
            ended.extend(std::iter::from_fn(|| running.next().now_or_never().flatten()));
            for key in ended {
                taken.remove(&key?);
            }
        }
    }

    async fn attempt(&self, lane: Lane, job: &Job) -> Result<(), StoreError> {
        let fetched = match timeout(deadline(lane), self.fetcher.fetch(&job.uri)).await {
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
