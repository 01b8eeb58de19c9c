//! One JSON-RPC endpoint: its envelope, its batches and its health.

use std::{
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    time::Duration,
};

use alloy_primitives::U64;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, json, value::RawValue};
use tokio::time::Instant;
use url::Url;

use super::{Fault, RpcError, fault::Refusal};
use crate::{Http, Limits, Reply, origin};

/// The size cap leaves room for a block that spends all of its gas on logs.
const LIMITS: Limits = Limits { deadline: Duration::from_secs(20), max_bytes: 64 << 20 };
const MAX_BATCH: usize = 100;
/// A refusal of batches may have been a passing fault, so it is put to the test again after this.
const BATCH_LIMIT_KEPT: Duration = Duration::from_secs(60);
/// A call waits this long for a rate limit to pass before it fails without being sent.
const PATIENCE: Duration = Duration::from_secs(2);

/// A method and its parameters.
#[derive(Debug, Clone)]
pub struct Request {
    method: &'static str,
    params: Value,
}

impl Request {
    /// `params` is a JSON array.
    pub fn new(method: &'static str, params: Value) -> Self {
        Self { method, params }
    }

    fn envelope(&self, id: usize) -> Value {
        json!({ "jsonrpc": "2.0", "id": id, "method": self.method, "params": self.params })
    }
}

/// One call's result or refusal, not yet decoded.
#[derive(Debug)]
pub struct Answer {
    node: Node,
    result: Result<Option<Box<RawValue>>, Fault>,
}

impl Answer {
    /// Decodes the result, or returns the refusal.
    pub fn decode<T: DeserializeOwned>(self) -> Result<T, RpcError> {
        let raw = self.result.map_err(|fault| self.node.error(fault))?;
        serde_json::from_str(raw.as_deref().map_or("null", RawValue::get)).map_err(|error| {
            self.node
                .fail(Fault::Malformed(mcp3_input::label::clean(&error.to_string(), 200)), None)
        })
    }
}

#[derive(Deserialize)]
struct Response {
    #[serde(default)]
    id: Value,
    result: Option<Box<RawValue>>,
    error: Option<Refusal>,
}

/// One endpoint. Clones share its health.
#[derive(Clone)]
pub struct Node(Arc<Endpoint>);

struct Endpoint {
    http: Http,
    url: Url,
    chain_id: Arc<OnceLock<u64>>,
    health: Mutex<Health>,
}

struct Health {
    /// Cleared by an outage, since another chain may come up at the same URL.
    chain_checked: bool,
    failures: u32,
    resting_until: Instant,
    rate_limited: bool,
    /// The size that a refusal has cut batches to, and when.
    batch_limit: Option<(usize, Instant)>,
}

impl Health {
    fn max_batch(&self) -> usize {
        let recent = self.batch_limit.filter(|(_, since)| since.elapsed() < BATCH_LIMIT_KEPT);
        recent.map_or(MAX_BATCH, |(size, _)| size)
    }
}

impl std::fmt::Debug for Node {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&origin(&self.0.url))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Node {
    pub(super) fn new(http: Http, url: Url, chain_id: Arc<OnceLock<u64>>) -> Self {
        let health = Health {
            chain_checked: false,
            failures: 0,
            resting_until: Instant::now(),
            rate_limited: false,
            batch_limit: None,
        };
        Self(Arc::new(Endpoint { http, url, chain_id, health: Mutex::new(health) }))
    }

    /// Makes one call.
    pub async fn call<T: DeserializeOwned>(&self, request: Request) -> Result<T, RpcError> {
        self.check_chain().await?;
        self.single(&request).await?.decode()
    }

    /// Makes several calls in as few HTTP requests as the provider accepts, and returns their
    /// answers in order.
    pub async fn batch(&self, requests: &[Request]) -> Result<Vec<Answer>, RpcError> {
        self.check_chain().await?;
        let mut answers = Vec::with_capacity(requests.len());
        while answers.len() < requests.len() {
            let rest = &requests[answers.len()..];
            let size = rest.len().min(self.health().max_batch());
            match &rest[..size] {
                [request] => answers.push(self.single(request).await?),
                chunk => match self.several(chunk).await? {
                    Some(more) => answers.extend(more),
                    None => self.health().batch_limit = Some((size / 2, Instant::now())),
                },
            }
        }
        Ok(answers)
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
    pub async fn heads(&self) -> Option<super::Heads> {
        super::Heads::subscribe(self.0.url.clone()).await
    }

    /// An error that names this node.
    pub fn error(&self, fault: Fault) -> RpcError {
        RpcError { node: origin(&self.0.url), fault }
    }

    /// Puts the node behind the others for a while: it answers, but not usefully.
    pub fn demote(&self) {
        let mut health = self.health();
        if !health.rate_limited {
            health.resting_until = Instant::now() + Duration::from_secs(30);
        }
    }

    pub(super) fn is_checked(&self) -> bool {
        self.health().chain_checked
    }

    pub(super) fn resting_until(&self) -> Option<Instant> {
        Some(self.health().resting_until).filter(|&until| until > Instant::now())
    }

    /// Checks the chain id, sitting out a brief rate limit so that it does not stop a start.
    pub(super) async fn first_contact(&self) -> Result<u64, RpcError> {
        for _ in 0..4 {
            match self.check_chain().await {
                Err(RpcError { fault: Fault::RateLimited(_), .. }) => continue,
                result => return result,
            }
        }
        self.check_chain().await
    }

    async fn check_chain(&self) -> Result<u64, RpcError> {
        if let (true, Some(&chain_id)) = (self.health().chain_checked, self.0.chain_id.get()) {
            return Ok(chain_id);
        }
        let answer = self.single(&Request::new("eth_chainId", json!([]))).await?;
        let actual = answer.decode::<U64>()?.to();
        let expected = *self.0.chain_id.get_or_init(|| actual);
        if actual != expected {
            return Err(self.fail(Fault::WrongChain { expected, actual }, None));
        }
        self.health().chain_checked = true;
        Ok(actual)
    }

    async fn single(&self, request: &Request) -> Result<Answer, RpcError> {
        let reply = self.post(&request.envelope(0)).await?;
        match serde_json::from_slice::<Response>(&reply.body) {
            Ok(response) if response.error.is_some() || response.id == 0 => {
                Ok(self.answers([response], &reply)?.remove(0))
            }
            _ if reply.status == 413 => {
                Err(self.error(Fault::TooMuch { message: reply.summary(), blocks: None }))
            }
            _ => Err(self.fail(Fault::Malformed(reply.summary()), None)),
        }
    }

    /// `None` when the provider refuses a batch of this size.
    async fn several(&self, requests: &[Request]) -> Result<Option<Vec<Answer>>, RpcError> {
        let envelopes = requests.iter().enumerate().map(|(id, request)| request.envelope(id));
        let reply = self.post(&envelopes.collect()).await?;
        let responses = serde_json::from_slice::<Vec<Response>>(&reply.body)
            .or_else(|_| serde_json::from_slice(&reply.body).map(|refusal| vec![refusal]));
        let mut responses = match responses {
            Ok(responses) => responses,
            Err(_) if matches!(reply.status.as_u16(), 400 | 403 | 405 | 413 | 422) => {
                return Ok(None);
            }
            Err(_) => return Err(self.fail(Fault::Malformed(reply.summary()), None)),
        };
        responses.sort_by_key(|response| response.id.as_u64());
        let complete = responses
            .iter()
            .map(|response| response.id.as_u64())
            .eq((0..requests.len() as u64).map(Some));
        let answers = self.answers(responses, &reply)?;
        let about_batches = |answer: &Answer| {
            matches!(&answer.result, Err(Fault::Refused(message) | Fault::TooMuch { message, .. })
                if message.to_lowercase().contains("batch"))
        };
        Ok((complete && !answers.iter().any(about_batches)).then_some(answers))
    }

    /// A rate limit on any call fails them all, so that the caller backs off or moves on.
    fn answers(
        &self,
        responses: impl IntoIterator<Item = Response>,
        reply: &Reply,
    ) -> Result<Vec<Answer>, RpcError> {
        let mut answers = Vec::new();
        for Response { result, error, .. } in responses {
            let result = match error.map(Fault::from) {
                Some(fault @ Fault::RateLimited(_)) => {
                    return Err(self.fail(fault, reply.retry_after()));
                }
                Some(fault) => Err(fault),
                None => Ok(result),
            };
            answers.push(Answer { node: self.clone(), result });
        }
        let mut health = self.health();
        if health.chain_checked {
            health.failures = 0;
        }
        Ok(answers)
    }

    async fn post(&self, body: &Value) -> Result<Reply, RpcError> {
        if let Some(until) = self.resting_until().filter(|_| self.health().rate_limited) {
            let wait = until - Instant::now();
            if wait > PATIENCE {
                let message = format!("resting for {} more seconds", wait.as_secs());
                return Err(self.error(Fault::RateLimited(message)));
            }
            tokio::time::sleep_until(until).await;
        }
        self.health().rate_limited = false;

        let Endpoint { http, url, .. } = &*self.0;
        match http.send(http.post_json(url.clone(), body), LIMITS).await {
            Ok(reply) if matches!(reply.status.as_u16(), 402 | 429) => {
                Err(self.fail(Fault::RateLimited(reply.summary()), reply.retry_after()))
            }
            Ok(reply) if matches!(reply.status.as_u16(), 408 | 425 | 502..=504) => {
                Err(self.fail(Fault::Malformed(reply.summary()), None))
            }
            Ok(reply) => Ok(reply),
            Err(error) => Err(self.fail(Fault::Unreachable(error), None)),
        }
    }

    fn fail(&self, fault: Fault, asked_rest: Option<Duration>) -> RpcError {
        let mut health = self.health();
        if let Some(rest) = fault.rest(health.failures.saturating_add(1)) {
            let asked = asked_rest.unwrap_or_default().min(Duration::from_secs(600));
            health.failures = health.failures.saturating_add(1);
            health.resting_until = Instant::now() + rest.max(asked);
            health.rate_limited = matches!(fault, Fault::RateLimited(_));
            health.chain_checked &= health.rate_limited;
        }
        self.error(fault)
    }

    fn health(&self) -> MutexGuard<'_, Health> {
        self.0.health.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
