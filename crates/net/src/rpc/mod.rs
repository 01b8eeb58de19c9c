//! Ethereum JSON-RPC over HTTP, with failover between the nodes of one chain.

mod fault;
mod methods;
mod node;
mod transaction;

use std::{sync::Arc, time::Duration};

pub use fault::{Fault, RpcError};
use futures::future::join_all;
pub use methods::{At, Header, Log, LogFilter, Receipt};
pub use node::{Answer, Node, Request};
pub use transaction::{Transaction, TransactionError};
use url::Url;

use crate::{Http, HttpError};

/// The nodes of one chain, in order of preference. Clones share their state.
#[derive(Debug, Clone)]
pub struct Rpc {
    chain_id: u64,
    nodes: Arc<[Node]>,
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
        if let Some(url) = urls.iter().find(|url| !matches!(url.scheme(), "http" | "https")) {
            return Err(ConnectError::Scheme(url.scheme().into()));
        }
        let http = Http::trusted()?;
        let chain = Arc::new(expected.map(Into::into).unwrap_or_default());
        let nodes: Arc<[Node]> = urls
            .iter()
            .map(|url| Node::new(http.clone(), url.clone(), Arc::clone(&chain)))
            .collect();

        let (mut chain_id, mut failure) = (None, ConnectError::NoUrl);
        for answer in join_all(nodes.iter().map(Node::first_contact)).await {
            match answer {
                Ok(id) => chain_id = Some(id),
                Err(error) if matches!(error.fault, Fault::WrongChain { .. }) => {
                    return Err(error.into());
                }
                Err(error) => failure = error.into(),
            }
        }
        Ok(Self { chain_id: chain_id.ok_or(failure)?, nodes })
    }

    /// The chain that every node has been, or will be, checked against.
    pub fn chain_id(&self) -> u64 {
        self.chain_id
    }

    /// All nodes, the healthy ones first and the others by how soon their rest ends.
    pub fn nodes(&self) -> Vec<Node> {
        let mut nodes = self.nodes.to_vec();
        nodes.sort_by_cached_key(Node::resting_until);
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
            let head = tokio::time::timeout(Duration::from_secs(1), node.header(At::Latest)).await;
            Some(head.ok()?.ok()?.number)
        }))
        .await;
        let highest = heads.iter().flatten().copied().max()?;
        for (node, head) in self.nodes.iter().zip(heads) {
            match head {
                Some(head) if highest - head <= tolerance => node.reinstate(),
                _ => node.demote(),
            }
        }
        Some(highest)
    }

    /// Runs `work` on one node after another until it succeeds. A revert is an answer, and is not
    /// taken to the next node.
    pub async fn any<T, F>(&self, work: impl Fn(Node) -> F) -> Result<T, RpcError>
    where
        F: Future<Output = Result<T, RpcError>>,
    {
        let mut nodes = self.nodes();
        let mut result = work(nodes.remove(0)).await;
        for node in nodes {
            match &result {
                Err(error) if !matches!(error.fault, Fault::Reverted { .. }) => {
                    tracing::debug!("{error}; trying the next node");
                    result = work(node).await;
                }
                _ => break,
            }
        }
        result
    }
}
