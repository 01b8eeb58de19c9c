//! Making calls at exactly one block, also on a node that cannot name it by hash (EIP-1898).

use alloy_primitives::Bytes;
use mcp3_net::rpc::{Answer, At, Fault, Header, Node, Request, RpcError};

type Outputs = Vec<Result<Bytes, RpcError>>;

/// The outputs of the `eth_call`s that `calls` makes, and the answers to `others`, which travel with them.
pub(super) async fn call_at(
    node: &Node,
    block: &Header,
    calls: impl Fn(At) -> Vec<Request>,
    others: &[Request],
) -> Result<(Outputs, Vec<Answer>), RpcError> {
    if !node.takes_block_hashes() {
        return by_number(node, block, calls(At::Number(block.number)), others).await;
    }
    let (outputs, answers) = send(node, calls(At::Hash(block.hash)), others).await?;
    if outputs.is_empty() || !outputs.iter().all(may_be_about_the_hash) {
        return Ok((outputs, answers));
    }
    // Nodes refuse the parameter in every kind of words, so the test is whether a number works.
    let (outputs, _) = by_number(node, block, calls(At::Number(block.number)), &[]).await?;
    if !outputs.iter().all(may_be_about_the_hash) {
        node.note_refusal_of_block_hashes();
    }
    Ok((outputs, answers))
}

/// Some nodes refuse the parameter, and some answer it with nothing.
fn may_be_about_the_hash(output: &Result<Bytes, RpcError>) -> bool {
    match output {
        Ok(bytes) => bytes.is_empty(),
        Err(error) => matches!(error.fault, Fault::Refused(_) | Fault::Malformed(_)),
    }
}

/// The header that follows the calls shows that the number still meant this block.
async fn by_number(
    node: &Node,
    block: &Header,
    calls: Vec<Request>,
    others: &[Request],
) -> Result<(Outputs, Vec<Answer>), RpcError> {
    if calls.is_empty() {
        return send(node, calls, others).await;
    }
    let others = [others, &[Request::header(At::Number(block.number))]].concat();
    let (outputs, mut answers) = send(node, calls, &others).await?;
    let header = answers.pop().map(Answer::decode::<Option<Header>>).transpose()?.flatten();
    if header.is_none_or(|header| header.hash != block.hash) {
        let words = format!("its block {} is not {}", block.number, block.hash);
        return Err(node.error(Fault::Missing(words)));
    }
    Ok((outputs, answers))
}

async fn send(
    node: &Node,
    mut requests: Vec<Request>,
    others: &[Request],
) -> Result<(Outputs, Vec<Answer>), RpcError> {
    let calls = requests.len();
    requests.extend_from_slice(others);
    let mut outputs = node.batch(&requests).await?;
    let answers = outputs.split_off(calls);
    Ok((outputs.into_iter().map(Answer::decode).collect(), answers))
}
