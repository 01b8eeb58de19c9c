//! Ethereum JSON-RPC over HTTP, with failover between the nodes of one chain.

mod cadence;
mod exchange;
mod fault;
mod freshness;
mod heads;
mod history;
mod limits;
mod logs;
mod meter;
mod methods;
mod node;
mod pace;
mod transaction;
mod transport;
mod wire;

use std::{sync::Arc, time::Duration};

pub use alloy_rpc_types_eth::AccessListResult;
pub use cadence::is_development_chain;
pub use fault::{Fault, RpcError};
use freshness::Freshness;
pub use freshness::Sighting;
use futures::{StreamExt, future::join_all, stream::FuturesUnordered};
pub use heads::Heads;
pub use history::{Coverage, LEAST_HISTORY};
pub use limits::WideQueries;
pub use logs::{Log, LogFilter};
pub use meter::Meter;
pub use methods::{AccountProof, At, Header, Receipt};
use node::Urgency;
pub use node::{Answer, Node};
use tokio::time::timeout;
pub use transaction::{Transaction, TransactionError};
use url::Url;
pub use wire::Request;

use crate::{Http, HttpError};

/// How long a node may take while there is another to ask.
const TURN: Duration = Duration::from_secs(3);
/// How long a node may take over a trifle that another has answered.
const GRACE: Duration = Duration::from_secs(1);

/// The nodes of one chain, in order of preference. Clones share their state.
#[derive(Debug, Clone)]
pub struct Rpc {
    chain_id: u64,
    nodes: Arc<[Node]>,
    freshness: Arc<Freshness>,
    verifies_state: bool,
}

/// Why [`Rpc::connect`] failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ConnectError {
    /// The list of URLs is empty.
    #[error("no RPC URL is configured; pass --rpc-url or set MCP3_RPC_URL")]
    NoUrl,
    /// A URL is not HTTP.
    #[error("an RPC URL must start with http:// or https://, not {0}:")]
    Scheme(String),
    /// The HTTP client could not be built.
    #[error(transparent)]
    Client(#[from] HttpError),
    /// No node answered, or one serves another chain.
    #[error(transparent)]
    Node(#[from] RpcError),
}

impl Rpc {
    /// Asks every node for its chain id. One answer is enough, and none may differ from `expected`
    /// or from the others. A node that is down now is checked before it is first used.
    pub async fn connect(urls: &[Url], expected: Option<u64>) -> Result<Self, ConnectError> {
        let nodes = nodes(urls, expected)?;
        let mut contacts: FuturesUnordered<_> = nodes.iter().map(Node::check_chain).collect();
        let (mut chain_id, mut failure) = (None, ConnectError::NoUrl);
        loop {
            let answer = match chain_id {
                Some(_) => timeout(GRACE, contacts.next()).await.unwrap_or_default(),
                None => contacts.next().await,
            };
            match answer {
                Some(Ok(id)) => chain_id = Some(id),
                Some(Err(error)) if matches!(error.fault, Fault::WrongChain { .. }) => {
                    return Err(error.into());
                }
                Some(Err(error)) => failure = error.into(),
                None => break,
            }
        }
        drop(contacts);
        nodes.iter().filter(|node| !node.is_checked()).for_each(Node::demote);
        Ok(Self {
            chain_id: chain_id.ok_or(failure)?,
            nodes,
            freshness: Arc::default(),
            verifies_state: false,
        })
    }

    /// Asks nothing yet. Each node is checked against `chain_id` before it is first used.
    pub fn lazy(urls: &[Url], chain_id: u64) -> Result<Self, ConnectError> {
        Ok(Self {
            chain_id,
            nodes: nodes(urls, Some(chain_id))?,
            freshness: Arc::default(),
            verifies_state: false,
        })
    }

    /// The chain that every node has been, or will be, checked against.
    pub fn chain_id(&self) -> u64 {
        self.chain_id
    }

    /// The same nodes, for readers that must prove the state which they read.
    pub fn verifying_state(&self) -> Self {
        Self { verifies_state: true, ..self.clone() }
    }

    /// Whether state must be proven, against a header on which all the nodes agree.
    pub fn verifies_state(&self) -> bool {
        self.verifies_state
    }

    /// The same nodes, for work whose size a stranger decides. Its calls are counted on `meter`, and a
    /// reply of more than `max_bytes` is an error.
    pub fn metered(&self, meter: &Meter, max_bytes: usize) -> Self {
        let metered = |node: &Node| Node { meter: Some(meter.clone()), max_bytes, ..node.clone() };
        Self { nodes: self.nodes.iter().map(metered).collect(), ..self.clone() }
    }

    /// All nodes, the healthy ones first and the others by how soon their rest ends.
    pub fn nodes(&self) -> Vec<Node> {
        let mut nodes = self.nodes.to_vec();
        nodes.sort_by_cached_key(Node::demoted_until);
        nodes
    }

    /// The first of [`nodes`](Self::nodes).
    pub fn best(&self) -> Node {
        self.nodes().swap_remove(0)
    }

    /// Compares the nodes' heads, and demotes each that is more than `tolerance` blocks behind the
    /// highest, which is returned. A lone node is not asked.
    pub async fn demote_laggards(&self, tolerance: u64) -> Option<u64> {
        if self.nodes.len() < 2 {
            return None;
        }
        let heads = join_all(self.nodes.iter().map(|node| async {
            let head = timeout(GRACE, node.header(At::Latest)).await;
            Some(head.ok()?.ok()?.number)
        }))
        .await;
        let highest = heads.iter().flatten().copied().max()?;
        for (node, head) in self.nodes.iter().zip(heads) {
            if head.is_none_or(|head| highest - head > tolerance) {
                node.demote();
            }
        }
        Some(highest)
    }

    /// Runs `work` on one node after another until it succeeds, giving each but the last a few
    /// seconds. A revert is an answer, and is not taken to the next node.
    pub async fn any<T, F>(&self, work: impl Fn(Node) -> F) -> Result<T, RpcError>
    where
        F: Future<Output = Result<T, RpcError>>,
    {
        let mut nodes = self.nodes();
        let last = nodes.remove(nodes.len() - 1);
        for node in nodes {
            match timeout(TURN, work(Node { urgency: Urgency::Failover, ..node.clone() })).await {
                Ok(Err(error)) if !matches!(error.fault, Fault::Reverted { .. }) => {
                    tracing::debug!("{error}; trying the next node")
                }
                Ok(answer) => return answer,
                Err(_) => node.demote(),
            }
        }
        work(last).await
    }
}

fn nodes(urls: &[Url], chain_id: Option<u64>) -> Result<Arc<[Node]>, ConnectError> {
    if urls.is_empty() {
        return Err(ConnectError::NoUrl);
    }
    if let Some(url) = urls.iter().find(|url| !matches!(url.scheme(), "http" | "https")) {
        return Err(ConnectError::Scheme(url.scheme().into()));
    }
    let (http, chain) = (Http::trusted()?, Arc::new(chain_id.map(Into::into).unwrap_or_default()));
    Ok(urls.iter().map(|url| Node::new(http.clone(), url.clone(), Arc::clone(&chain))).collect())
}
