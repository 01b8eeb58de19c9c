//! The stages of the indexer, run together.

use std::{sync::Arc, time::Duration};

use futures::future::{join_all, try_join_all};
use mcp3_ipfs::pin::PinTarget;
use mcp3_store::{Store, StoreError, Stream};

use crate::{
    IndexError,
    fetch::Fetcher,
    follow::{Follower, Step},
    pin::Pinner,
    queue::Queue,
    unix_now,
};

/// How many failures in a row end a run that is meant to end.
const PATIENCE: u32 = 10;

/// Followers, the fetch queue and the pinners of one store.
pub struct Indexer {
    followers: Vec<Follower>,
    queue: Queue,
    pinners: Vec<Pinner>,
}

impl Indexer {
    /// `recheck` is how often pins, and URLs whose content can change, are looked at again.
    pub fn new(
        store: Store,
        fetcher: Fetcher,
        followers: Vec<Follower>,
        pin_targets: Vec<Arc<dyn PinTarget>>,
        recheck: Duration,
    ) -> Self {
        let names = pin_targets.iter().map(|target| target.name()).collect();
        let pinners = pin_targets
            .into_iter()
            .map(|target| Pinner { store: store.clone(), target, recheck })
            .collect();
        let queue = Queue { store, fetcher, pin_targets: names, recheck, wake: Default::default() };
        Self { followers, queue, pinners }
    }

    /// The streams that it follows.
    pub fn streams(&self) -> Vec<Stream> {
        self.followers.iter().map(Follower::stream).collect()
    }

    /// Follows, fetches and pins until it is dropped. Failures are logged and retried.
    pub async fn run(&mut self) {
        while let Err(error) = self.requeue().await {
            tracing::warn!("the indexer is waiting: {error}");
            tokio::time::sleep(Duration::from_secs(2)).await;
        }
        let queue = &self.queue;
        let follow = self.followers.iter_mut().map(|follower| async move {
            loop {
                let step = follower.step_patiently(u32::MAX).await;
                queue.wake.notify_waiters();
                if !matches!(step, Ok(Step::More)) {
                    tokio::time::sleep(follower.poll_interval()).await;
                }
            }
        });
        futures::join!(
            join_all(follow),
            queue.run(),
            join_all(self.pinners.iter().map(Pinner::run))
        );
    }

    /// Reads every contract's logs up to its chain's head.
    pub async fn catch_up(&mut self) -> Result<(), IndexError> {
        try_join_all(self.followers.iter_mut().map(|follower| async {
            while follower.step_patiently(PATIENCE).await? == Step::More {}
            Ok::<_, IndexError>(())
        }))
        .await
        .map(drop)
    }

    /// Gives all content that is not verified, and then every pin, one attempt. Returns how many
    /// pins failed.
    pub async fn drain(&mut self) -> Result<usize, StoreError> {
        self.requeue().await?;
        self.queue.drain().await?;
        Ok(try_join_all(self.pinners.iter().map(Pinner::drain)).await?.iter().sum())
    }

    /// A start may bring new sources and targets, so nothing waits out an old pause.
    async fn requeue(&self) -> Result<(), StoreError> {
        let store = &self.queue.store;
        for target in &self.queue.pin_targets {
            store.queue_all_pins(target).await?;
        }
        store.retry_all_content(unix_now()).await
    }
}
