//! The stages of the indexer, run together.

use std::{ops::RangeInclusive, sync::Arc, time::Duration};

use futures::future::{join_all, try_join_all};
use mcp3_ipfs::pin::PinTarget;
use mcp3_store::{Leadership, Store, StoreError, Stream};

use crate::{
    Allowlist, IndexError,
    fetch::Fetcher,
    follow::{Follower, Scanner},
    pin::Pinner,
    queue::Queue,
    unix_now,
    vouch::Vouchers,
};

const STANDBY_POLL: Duration = Duration::from_millis(500);
const NAME_POLL: Duration = Duration::from_secs(2);
const NAME_PATIENCE: Duration = Duration::from_secs(10);

/// A scanner for each chain, the fetch queue and the pinners of one store.
pub struct Indexer {
    streams: Vec<Stream>,
    scanners: Vec<Scanner>,
    queue: Queue,
    pinners: Vec<Pinner>,
    allowlist: Allowlist,
    vouchers: Vouchers,
    leadership: Option<Leadership>,
}

impl Indexer {
    /// `recheck` is how often pins, and URLs whose content can change, are looked at again.
    pub fn new(
        fetcher: Fetcher,
        followers: Vec<Follower>,
        pin_targets: Vec<Arc<dyn PinTarget>>,
        allowlist: Allowlist,
        recheck: Duration,
    ) -> Self {
        let names = pin_targets.iter().map(|target| target.name()).collect();
        let pinners = pin_targets
            .into_iter()
            .map(|target| Pinner { store: fetcher.store().clone(), target, recheck })
            .collect();
        let vouchers = fetcher.vouchers();
        let queue = Queue { fetcher, pin_targets: names, recheck, wake: Default::default() };
        let streams = followers.iter().map(Follower::stream).collect();
        let scanners = Scanner::of_each_chain(followers);
        Self { streams, scanners, queue, pinners, allowlist, vouchers, leadership: None }
    }

    /// Asks these about the names on its allowlist.
    pub fn with_vouchers(self, vouchers: Vouchers) -> Self {
        Self { vouchers, ..self }
    }

    /// The streams that it follows.
    pub fn streams(&self) -> Vec<Stream> {
        self.streams.clone()
    }

    /// The names of its pin targets.
    pub fn pin_targets(&self) -> &[String] {
        &self.queue.pin_targets
    }

    /// Makes this the database's one indexer, unless another is.
    pub async fn try_lead(&mut self) -> Result<bool, StoreError> {
        if self.leadership.is_none() {
            self.leadership = self.store().try_lead().await?;
        }
        Ok(self.leadership.is_some())
    }

    /// Follows, fetches and pins until it is dropped, and stands by while another indexer does.
    /// Failures are logged and retried.
    pub async fn run(&mut self) {
        let mut standing_by = false;
        loop {
            match self.try_lead().await {
                Ok(true) if std::mem::take(&mut standing_by) => {
                    tracing::info!("taking over as the indexer")
                }
                Ok(false) if !std::mem::replace(&mut standing_by, true) => {
                    tracing::info!("another process is indexing this database; standing by")
                }
                Ok(_) => {}
                Err(error) => tracing::warn!("the indexer is waiting: {error}"),
            }
            if let Some(mut leadership) = self.leadership.take() {
                tokio::select! {
                    () = leadership.lost() => tracing::warn!("the indexer has lost its lock on the database"),
                    Err(error) = self.work() => tracing::warn!("the indexer is waiting: {error}"),
                }
            }
            tokio::time::sleep(STANDBY_POLL).await;
        }
    }

    /// Ends only if it cannot start.
    async fn work(&mut self) -> Result<(), StoreError> {
        self.requeue().await?;
        let queue = &self.queue;
        let follow =
            self.scanners.iter_mut().map(|scanner| scanner.run(|| queue.wake.notify_waiters()));
        futures::join!(
            join_all(follow),
            queue.run(),
            follow_names(&self.allowlist, &self.vouchers, queue.fetcher.store()),
            join_all(self.pinners.iter().map(Pinner::run))
        );
        Ok(())
    }

    /// Reads every contract's logs up to its chain's head.
    pub async fn catch_up(&mut self) -> Result<(), IndexError> {
        self.holding_lock(async |scanners, _, _| {
            try_join_all(scanners.iter_mut().map(Scanner::catch_up)).await.map(drop)
        })
        .await
    }

    /// Reads `blocks` of every contract again, replaces what is stored, and gives content in them
    /// that is not verified a new start. It is safe beside a running indexer.
    pub async fn rescan(&mut self, blocks: RangeInclusive<u64>) -> Result<(), IndexError> {
        try_join_all(self.scanners.iter_mut().map(|scanner| scanner.rescan(blocks.clone())))
            .await
            .map(drop)
    }

    /// Gives all content that is not verified, and then every pin, one attempt. Returns how many
    /// pins failed.
    pub async fn drain(&mut self) -> Result<usize, StoreError> {
        self.requeue().await?;
        self.holding_lock(async |_, queue, pinners| {
            queue.drain().await?;
            Ok(try_join_all(pinners.iter().map(Pinner::drain)).await?.iter().sum())
        })
        .await
    }

    /// Keeps the lock alive, if it is held, for as long as `work` takes.
    async fn holding_lock<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut [Scanner], &Queue, &[Pinner]) -> T,
    ) -> T {
        let keep_alive = async {
            if let Some(leadership) = &mut self.leadership {
                leadership.lost().await;
            }
            std::future::pending().await
        };
        tokio::select! {
            result = work(&mut self.scanners, &self.queue, &self.pinners) => result,
            never = keep_alive => never,
        }
    }

    /// A start may bring new sources, targets and publishers, so nothing waits out an old decision.
    async fn requeue(&self) -> Result<(), StoreError> {
        let (store, now) = (self.store(), unix_now());
        for target in self.pin_targets() {
            store.queue_all_pins(target).await?;
        }
        self.allowlist.refresh(&self.vouchers, NAME_PATIENCE).await;
        store.queue_skipped_content(self.allowlist.only().as_deref(), now).await?;
        store.retry_all_content(now).await
    }

    fn store(&self) -> &Store {
        self.queue.fetcher.store()
    }
}

/// Queues the content of each publisher that a name on an exclusive allowlist comes to stand for.
async fn follow_names(allowlist: &Allowlist, vouchers: &Vouchers, store: &Store) {
    let mut queued_for = allowlist.only();
    while allowlist.has_names() && queued_for.is_some() {
        allowlist.refresh(vouchers, NAME_PATIENCE).await;
        let admitted = allowlist.only();
        // Logs that were passed over a moment ago are stored meanwhile.
        tokio::time::sleep(NAME_POLL).await;
        if admitted != queued_for {
            match store.queue_skipped_content(admitted.as_deref(), unix_now()).await {
                Ok(()) => queued_for = admitted,
                Err(error) => tracing::warn!("the allowlist is waiting: {error}"),
            }
        }
    }
}
