//! One JSON-RPC endpoint, and its health.

use std::{
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    time::Duration,
};

use alloy_primitives::U64;
use bytes::Bytes;
use serde::de::DeserializeOwned;
use serde_json::json;
use tokio::time::Instant;
use url::Url;

use super::{Fault, Heads, LogFilter, Meter, Request, RpcError, limits::Learnt, pace::Pace};
use crate::{Http, metrics, origin};

/// It leaves room for a block that spends all of its gas on logs.
const MAX_REPLY_BYTES: usize = 64 << 20;

/// One call's result or refusal, not yet decoded.
#[derive(Debug)]
pub struct Answer {
    pub(super) node: Node,
    /// The JSON, within the reply that it came in.
    pub(super) result: Result<Bytes, Fault>,
}

impl Answer {
    /// Decodes the result, or returns the refusal.
    pub fn decode<T: DeserializeOwned>(self) -> Result<T, RpcError> {
        let json = self.result.map_err(|fault| self.node.error(fault))?;
        // As text it is checked for UTF-8 once, and not string by string.
        let text = str::from_utf8(&json).map_err(serde::de::Error::custom);
        text.and_then(serde_json::from_str).map_err(|error| {
            self.node.fail(Fault::Malformed(mcp3_input::label::clean(&error.to_string(), 200)))
        })
    }
}

/// One endpoint. Clones share its health, and what has been learnt of its limits.
#[derive(Clone)]
pub struct Node {
    pub(super) endpoint: Arc<Endpoint>,
    pub(super) urgency: Urgency,
    pub(super) meter: Option<Meter>,
    /// Of one reply.
    pub(super) max_bytes: usize,
}

/// Who is waiting for a call, which decides what it does about a rate limit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    /// Somebody is, and another node can be asked instead.
    Failover,
    /// Somebody is.
    Request,
    /// Nobody is.
    Background,
}

pub(super) struct Endpoint {
    pub(super) http: Http,
    pub(super) url: Url,
    pub(super) chain_id: Arc<OnceLock<u64>>,
    state: Mutex<State>,
    /// Held while its history is probed, so that those who need the answer share one probe.
    pub(super) probing: tokio::sync::Mutex<()>,
}

#[derive(Default)]
pub(super) struct State {
    /// Cleared by an outage, since another chain may come up at the same URL.
    pub(super) chain_checked: bool,
    pub(super) failures: u32,
    /// Until then the other nodes go first.
    pub(super) demoted_until: Option<Instant>,
    /// Until then nothing is sent, for the reason that the node gave.
    pub(super) closed: Option<(Instant, String)>,
    pub(super) answered_at: Option<Instant>,
    pub(super) pace: Pace,
    pub(super) learnt: Learnt,
}

impl std::fmt::Debug for Node {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&origin(&self.endpoint.url))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.endpoint, &other.endpoint)
    }
}

impl Node {
    pub(super) fn new(http: Http, url: Url, chain_id: Arc<OnceLock<u64>>) -> Self {
        let endpoint =
            Endpoint { http, url, chain_id, state: Mutex::default(), probing: Default::default() };
        Self {
            endpoint: Arc::new(endpoint),
            urgency: Urgency::Request,
            meter: None,
            max_bytes: MAX_REPLY_BYTES,
        }
    }

    /// The same node, for work that nobody waits for. Its calls take at most half of a rate limit,
    /// and give way to all others.
    pub fn in_background(&self) -> Self {
        Self { urgency: Urgency::Background, ..self.clone() }
    }

    /// Its whole URL, whose path may hold an API key and must stay out of logs.
    pub fn secret_url(&self) -> &Url {
        &self.endpoint.url
    }

    /// Makes one call.
    pub async fn call<T: DeserializeOwned>(&self, request: Request) -> Result<T, RpcError> {
        let [answer] = self.all([request]).await?;
        answer.decode()
    }

    /// Makes several calls in as few HTTP requests as the provider accepts, and returns their
    /// answers in order. Calls that meet a rate limit go again, and those that were answered do not.
    pub async fn batch(&self, requests: &[Request]) -> Result<Vec<Answer>, RpcError> {
        self.check_chain().await?;
        self.exchange(requests).await
    }

    /// [`batch`](Self::batch) for a fixed number of calls.
    pub async fn all<const N: usize>(
        &self,
        requests: [Request; N],
    ) -> Result<[Answer; N], RpcError> {
        let answers = self.batch(&requests).await?;
        answers.try_into().map_err(|_| self.error(Fault::Malformed("a short batch".into())))
    }

    /// A subscription to new blocks, if the node takes a WebSocket at its own URL.
    pub async fn heads(&self) -> Option<Heads> {
        Heads::subscribe(self.endpoint.url.clone()).await
    }

    /// The same for blocks with a log that passes `filter`.
    pub async fn heads_with(&self, filter: &LogFilter) -> Option<Heads> {
        Heads::subscribe_to_logs(self.endpoint.url.clone(), filter).await
    }

    /// An error that names this node.
    pub fn error(&self, fault: Fault) -> RpcError {
        RpcError { node: origin(&self.endpoint.url), fault }
    }

    /// Puts the node behind the others for a while: it answers, but not usefully.
    pub fn demote(&self) {
        let mut state = self.state();
        let now = Instant::now();
        if state.closed.as_ref().is_none_or(|(until, _)| *until <= now) {
            state.demoted_until = Some(now + Duration::from_secs(30));
        }
    }

    /// Whether it has not failed or been demoted lately.
    pub fn is_healthy(&self) -> bool {
        self.demoted_until().is_none()
    }

    /// Whether it is healthy, or has at least answered when it was last asked.
    pub fn is_answering(&self) -> bool {
        self.is_healthy() || self.is_checked() && self.state().failures <= 1
    }

    pub(super) fn is_checked(&self) -> bool {
        self.state().chain_checked
    }

    pub(super) fn demoted_until(&self) -> Option<Instant> {
        self.state().demoted_until.filter(|&until| until > Instant::now())
    }

    pub(super) async fn check_chain(&self) -> Result<u64, RpcError> {
        if let (true, Some(&chain_id)) = (self.is_checked(), self.endpoint.chain_id.get()) {
            return Ok(chain_id);
        }
        let mut answers = self.exchange(&[Request::new("eth_chainId", json!([]))]).await?;
        let actual = answers.remove(0).decode::<U64>()?.to();
        let expected = *self.endpoint.chain_id.get_or_init(|| actual);
        if actual != expected {
            return Err(self.fail(Fault::WrongChain { expected, actual }));
        }
        self.state().chain_checked = true;
        Ok(actual)
    }

    /// Counts `fault` against the node, if it is the node's.
    pub(super) fn fail(&self, fault: Fault) -> RpcError {
        let mut state = self.state();
        if let Some(rest) = fault.rest(state.failures.saturating_add(1)) {
            metrics::FAILURES.with_label_values(&[self.chain_label()]).inc();
            state.failures = state.failures.saturating_add(1);
            state.demoted_until = Some(Instant::now() + rest);
            state.chain_checked &= matches!(fault, Fault::RateLimited(_));
        }
        self.error(fault)
    }

    /// Its chain id, which is empty until a node has said it.
    pub(super) fn chain_label(&self) -> String {
        self.endpoint.chain_id.get().map(u64::to_string).unwrap_or_default()
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.endpoint.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
