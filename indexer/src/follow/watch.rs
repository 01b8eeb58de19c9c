//! What all followers of one chain have in common, so that they ask its nodes for it once.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use alloy_primitives::B256;
use mcp3_net::{
    backoff,
    rpc::{At, Header, Heads, Log, Node, Request, Rpc, RpcError},
};
use tokio::{
    sync::{Mutex, watch},
    time::Instant,
};
use url::Url;

use crate::health::MAX_SILENCE;

/// For a chain that has no `finalized` tag: deeper than any reorg that a major chain has seen.
const DEFAULT_CONFIRMATIONS: u64 = 256;
const COMPARE_NODES_EVERY: Duration = Duration::from_secs(5);
const BLOCKS_OF_LOGS_KEPT: usize = 8;

/// How a chain is followed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// How deep a block must be to count as final. Without it, the node's `finalized` tag decides.
    pub confirmations: Option<u64>,
    /// The pause between looks at the head. It is cut to 10 s, or the index would pass for stalled.
    pub poll_interval: Duration,
    /// Whether to look as soon as the node announces a block on a WebSocket, too.
    pub subscribe: bool,
    /// Where that WebSocket is, if not at the node's own URL.
    pub ws_url: Option<Url>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            confirmations: None,
            poll_interval: Duration::from_secs(1),
            subscribe: true,
            ws_url: None,
        }
    }
}

/// A chain's head, as its followers see it.
pub struct Watch {
    pub(super) rpc: Rpc,
    options: Options,
    nodes_compared: Mutex<Option<Instant>>,
    sightings: Mutex<Sightings>,
    announced: watch::Sender<()>,
    listening: Mutex<()>,
    block_logs: Mutex<VecDeque<(B256, Arc<[Log]>)>>,
}

#[derive(Default)]
struct Sightings {
    last: Option<(Node, Instant, Tip)>,
    has_finalized_tag: bool,
}

#[derive(Clone)]
pub(super) struct Tip {
    pub(super) head: Header,
    /// Blocks below this one are final.
    pub(super) final_below: u64,
}

impl Watch {
    /// A watch that has asked nothing yet.
    pub fn new(rpc: Rpc, options: Options) -> Arc<Self> {
        Arc::new(Self {
            rpc,
            options,
            nodes_compared: Mutex::default(),
            sightings: Mutex::default(),
            announced: watch::Sender::default(),
            listening: Mutex::default(),
            block_logs: Mutex::default(),
        })
    }

    pub(crate) fn poll_interval(&self) -> Duration {
        self.options.poll_interval.min(Duration::from_secs(MAX_SILENCE / 2))
    }

    /// It changes with each block that is announced.
    pub(crate) fn announcements(&self) -> watch::Receiver<()> {
        self.announced.subscribe()
    }

    /// Keeps one subscription open, however many call this. Polling goes on beside it, so its loss
    /// costs only time.
    pub(crate) async fn listen(&self) {
        if !self.options.subscribe {
            return;
        }
        let (_only, mut failures) = (self.listening.lock().await, 0);
        loop {
            let heads = match &self.options.ws_url {
                Some(url) => Heads::subscribe(url.clone()).await,
                None => self.rpc.best().heads().await,
            };
            failures += 1;
            if let Some(mut heads) = heads {
                failures = 1;
                while heads.next().await {
                    self.forget().await;
                    self.announced.send_replace(());
                }
            } else if self.options.ws_url.is_some() {
                tracing::warn!(
                    "chain {}: ws_url gives no subscription, so new blocks are found by polling",
                    self.rpc.chain_id()
                );
            }
            tokio::time::sleep(backoff(Duration::from_secs(2), Duration::from_secs(600), failures))
                .await;
        }
    }

    /// After `failures`, every node gets its turn, even one that is a little behind.
    pub(super) async fn best_node(&self, failures: u32) -> Node {
        let mut compared = self.nodes_compared.lock().await;
        if failures == 0 && compared.is_none_or(|then| then.elapsed() > COMPARE_NODES_EVERY) {
            self.rpc.demote_laggards(2).await;
            *compared = Some(Instant::now());
        }
        self.rpc.best()
    }

    /// The tip of `node`, as of this poll.
    pub(super) async fn tip(&self, node: &Node) -> Result<Tip, RpcError> {
        let mut sightings = self.sightings.lock().await;
        if let Some((of, then, tip)) = &sightings.last
            && of == node
            && then.elapsed() < self.poll_interval() / 2
        {
            return Ok(tip.clone());
        }
        let [head, finalized] = node.all([At::Latest, At::Finalized].map(Request::header)).await?;
        let (head, finalized) =
            (head.decode::<Header>()?, finalized.decode::<Option<Header>>().ok().flatten());
        sightings.has_finalized_tag |= finalized.is_some();
        let final_below = match (self.options.confirmations, finalized) {
            (Some(depth), _) => (head.number + 1).saturating_sub(depth),
            (None, Some(finalized)) => finalized.number + 1,
            (None, None) if sightings.has_finalized_tag => 0,
            (None, None) => (head.number + 1).saturating_sub(DEFAULT_CONFIRMATIONS),
        };
        let tip = Tip { head, final_below };
        sightings.last = Some((node.clone(), Instant::now(), tip.clone()));
        Ok(tip)
    }

    /// Drops the last tip, which events have overtaken.
    pub(super) async fn forget(&self) {
        self.sightings.lock().await.last = None;
    }

    /// Every log of one block. An empty answer is passed on and not kept.
    pub(super) async fn block_logs(
        &self,
        node: &Node,
        block: B256,
    ) -> Result<Arc<[Log]>, RpcError> {
        let mut kept = self.block_logs.lock().await;
        if let Some((_, logs)) = kept.iter().find(|(hash, _)| *hash == block) {
            return Ok(logs.clone());
        }
        let logs: Arc<[Log]> =
            node.call::<Vec<Log>>(Request::block_logs(block, None)).await?.into();
        if !logs.is_empty() && logs.iter().all(|log| log.block_hash == block) {
            kept.push_front((block, logs.clone()));
            kept.truncate(BLOCKS_OF_LOGS_KEPT);
        }
        Ok(logs)
    }
}
