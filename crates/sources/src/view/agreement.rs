//! What all of a chain's nodes say alike. One that lies can then stop an answer, and cannot change it.

use std::time::Duration;

use alloy_primitives::Bytes;
use futures::future::{join_all, try_join_all};
use mcp3_net::rpc::{At, Fault, Header, Node, Request, Rpc, RpcError};

use super::proofs::header_rlp;

/// How often, and how long, a node is waited for that has not reached the others' block.
const MAX_WAITS: usize = 6;
const WAIT: Duration = Duration::from_millis(300);

/// The header at `at`, with its RLP. For the head it is the newest that any node has, so that no node
/// can hold the others at an older one.
pub(super) async fn header(rpc: &Rpc, at: At) -> Result<(Bytes, Header), RpcError> {
    let nodes = rpc.nodes();
    let own = try_join_all(nodes.iter().map(|node| header_of(node, at))).await?;
    let newest = nodes.iter().zip(&own).max_by_key(|(_, (_, header))| header.number);
    let Some((first, (rlp, header))) = newest else { return header_of(&rpc.best(), at).await };
    if matches!(at, At::Number(number) if number != header.number) {
        return Err(first.error(Fault::Unproven("it gave another block than was asked for".into())));
    }
    let others = nodes.iter().zip(&own).filter(|(_, (_, own))| own.hash != header.hash);
    try_join_all(others.map(|(node, _)| confirm(node, header, first))).await?;
    if at == At::Latest {
        rpc.check_head(first, header).await?;
    }
    Ok((rlp.clone(), header.clone()))
}

async fn header_of(node: &Node, at: At) -> Result<(Bytes, Header), RpcError> {
    let [answer] = node.all([Request::header(at)]).await?;
    header_rlp(node, answer)
}

async fn confirm(node: &Node, header: &Header, source: &Node) -> Result<(), RpcError> {
    for _ in 0..MAX_WAITS {
        match node.call::<Option<Header>>(Request::header(At::Number(header.number))).await {
            Ok(Some(own)) if own.hash == header.hash => return Ok(()),
            Ok(Some(_)) => break,
            Ok(None) | Err(RpcError { fault: Fault::Missing(_), .. }) => {
                tokio::time::sleep(WAIT).await
            }
            Err(error) => return Err(error),
        }
    }
    Err(node.error(Fault::Unproven(format!(
        "it and {source:?} do not agree on block {}",
        header.number
    ))))
}

/// What `ask` gets from every node, if that is the same from all.
pub(super) async fn answer<T: PartialEq, F>(
    rpc: &Rpc,
    ask: impl Fn(Node) -> F,
) -> Result<T, RpcError>
where
    F: Future<Output = Result<T, RpcError>>,
{
    let answers = join_all(rpc.nodes().into_iter().map(ask)).await;
    let mut answers: Vec<T> = answers.into_iter().collect::<Result<_, _>>()?;
    let last = answers.pop().filter(|last| answers.iter().all(|other| other == last));
    let words = "the chain's nodes give different answers to a call that cannot be proven";
    last.ok_or_else(|| rpc.best().error(Fault::Unproven(words.into())))
}
