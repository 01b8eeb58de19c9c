//! One chain's head: when it is worth a look, and what a look shows.

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use mcp3_net::{
    backoff,
    rpc::{At, Header, Heads, LogFilter, Node, Request, Rpc, RpcError, is_development_chain},
};
use mcp3_store::Store;
use tokio::{sync::watch, time::Instant};
use url::Url;

use crate::{allowance::Allowance, unix_now};

/// For a chain that has no `finalized` tag: deeper than any reorg that a major chain has seen.
const DEFAULT_CONFIRMATIONS: u64 = 256;
const COMPARE_NODES_EVERY: Duration = Duration::from_secs(5);
/// While no schema is waiting to become final, only a metric depends on it.
pub(super) const FINALITY_EVERY: Duration = Duration::from_secs(600);
/// Other processes ask for a look through the store.
const REQUESTS_POLL: Duration = Duration::from_millis(100);
/// A busy registry adds at most this many looks at once, and this many in a day.
const ANNOUNCED_BURST: u64 = 30;
const ANNOUNCED_A_DAY: u64 = 720;

/// How a chain is followed.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Options {
    /// How deep a block must be to count as final. Without it, the node's `finalized` tag decides.
    pub confirmations: Option<u64>,
    /// The pause between looks at the head, while nobody asks for one.
    pub poll_interval: Duration,
    /// Whether to look as soon as the node announces a registry's log on a WebSocket, too.
    pub subscribe: bool,
    /// Where that WebSocket is, if not at the node's own URL.
    pub ws_url: Option<Url>,
    /// How many `eth_getLogs` calls a day may be made, beside one for each look. The default fits the
    /// free plans of Alchemy and Infura.
    pub log_calls_per_day: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            confirmations: None,
            poll_interval: Duration::from_secs(1),
            subscribe: true,
            ws_url: None,
            log_calls_per_day: 6_000,
        }
    }
}

impl Options {
    /// The defaults for a chain: a look each minute, or each second where calls are free.
    pub fn for_chain(chain_id: u64) -> Self {
        let seconds = if is_development_chain(chain_id) { 1 } else { 60 };
        Self { poll_interval: Duration::from_secs(seconds), ..Self::default() }
    }
}

/// A chain's head, as its followers see it.
pub struct Watch {
    pub(super) rpc: Rpc,
    pub(super) options: Options,
    pub(super) log_calls: Allowance,
    wakening: watch::Sender<Wakening>,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    nodes_compared_at: Option<Instant>,
    /// The first block that was not final, if the node has the tag, and when it was asked.
    finality: Option<(Option<u64>, Instant)>,
}

/// A reason to look at the head before the pause is over.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Wakening {
    /// The newest request for a look that is not served yet.
    pub(super) ticket: Option<u64>,
}

#[derive(Clone)]
pub(super) struct Tip {
    pub(super) head: Header,
    /// Blocks below this one are final.
    pub(super) final_below: u64,
    /// In Unix time.
    pub(super) seen_at: u64,
    /// Whether the look before found the same head.
    pub(super) stands_still: bool,
}

impl Watch {
    /// A watch that has asked nothing yet.
    pub fn new(rpc: Rpc, options: Options) -> Arc<Self> {
        let calls = options.log_calls_per_day;
        Arc::new(Self {
            rpc,
            options,
            log_calls: Allowance::new(calls, calls),
            wakening: watch::Sender::default(),
            memory: Mutex::default(),
        })
    }

    pub(super) fn poll_interval(&self) -> Duration {
        self.options.poll_interval.max(Duration::from_millis(1))
    }

    pub(super) fn wakenings(&self) -> watch::Receiver<Wakening> {
        self.wakening.subscribe()
    }

    /// Passes on the requests for a look that any process makes. It never ends.
    pub(super) async fn heed_requests(&self, store: &Store) {
        let mut newest = None;
        loop {
            if let Ok(state) = store.chain_state(self.rpc.chain_id()).await
                && state.looks_asked > state.looks_done
                && newest.replace(state.looks_asked) != newest
            {
                self.wakening.send_replace(Wakening { ticket: newest });
            }
            tokio::time::sleep(REQUESTS_POLL).await;
        }
    }

    pub(super) fn served(&self, ticket: u64) {
        self.wakening.send_if_modified(|wakening| {
            wakening.ticket = wakening.ticket.filter(|&newer| newer != ticket);
            false
        });
    }

    /// Keeps a subscription to the logs of `filters` open. Polling goes on beside it, so its loss costs
    /// only time.
    pub(super) async fn listen(&self, filters: Vec<LogFilter>) {
        if !self.options.subscribe || filters.is_empty() {
            return;
        }
        let filter = LogFilter::union(filters);
        let looks = Allowance::new(ANNOUNCED_BURST, ANNOUNCED_A_DAY);
        let mut failures = 0;
        loop {
            let opened_at = Instant::now();
            let heads = match &self.options.ws_url {
                Some(url) => Heads::subscribe_to_logs(url.clone(), &filter).await,
                None => self.rpc.best().heads_with(&filter).await,
            };
            if let Some(mut heads) = heads {
                while heads.next().await {
                    // The logs of one block come one by one, and one look reads them all.
                    while tokio::time::timeout(REQUESTS_POLL / 5, heads.next()).await == Ok(true) {}
                    if looks.take() {
                        self.wakening.send_modify(|_| {});
                    }
                }
            } else if self.options.ws_url.is_some() {
                tracing::warn!(
                    "chain {}: ws_url gives no subscription, so new schemas are found by polling",
                    self.rpc.chain_id()
                );
            }
            let has_lasted = opened_at.elapsed() > FINALITY_EVERY;
            failures = if has_lasted { 1 } else { failures + 1 };
            let pause = backoff(Duration::from_secs(2), Duration::from_secs(600), failures);
            tokio::time::sleep(pause).await;
        }
    }

    /// After `failures`, every node gets its turn, even one that is a little behind.
    pub(super) async fn best_node(&self, failures: u32) -> Node {
        let every = COMPARE_NODES_EVERY.max(self.poll_interval() * 5);
        if failures == 0 && self.memory().nodes_compared_at.is_none_or(|at| at.elapsed() > every) {
            let in_a_second = self.rpc.block_time().map(|time| 1.0 / time.as_secs_f64());
            self.rpc.demote_laggards(2 + 2 * in_a_second.unwrap_or(0.0) as u64).await;
            self.memory().nodes_compared_at = Some(Instant::now());
        }
        self.rpc.best().in_background()
    }

    /// Asks `node` for its head, and for its final block if that is due or `awaits_finality`.
    pub(super) async fn tip(
        &self,
        node: &Node,
        awaits_finality: bool,
        before: Option<&Tip>,
    ) -> Result<Tip, RpcError> {
        let known = self.memory().finality;
        let is_due = awaits_finality
            || is_development_chain(self.rpc.chain_id())
            || known.is_none_or(|(_, at)| at.elapsed() >= FINALITY_EVERY);
        let mut tagged = known.and_then(|(block, _)| block);
        let head: Header = if is_due && self.options.confirmations.is_none() {
            let [head, finalized] =
                node.all([At::Latest, At::Finalized].map(Request::header)).await?;
            let finalized = finalized.decode::<Option<Header>>().ok().flatten();
            tagged = finalized.map(|block| block.number + 1).or(tagged.map(|_| 0));
            self.memory().finality = Some((tagged, Instant::now()));
            head.decode()?
        } else {
            node.header(At::Latest).await?
        };
        self.rpc.measure_block_time(node, &head).await;

        let below = |depth| (head.number + 1).saturating_sub(depth);
        let final_below = self.options.confirmations.map(below).or(tagged);
        Ok(Tip {
            final_below: final_below.unwrap_or(below(DEFAULT_CONFIRMATIONS)),
            seen_at: unix_now(),
            stands_still: before.is_some_and(|before| before.head.hash == head.hash),
            head,
        })
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
