//! Reading a range of logs from a node that may lag, or change fork while it is asked.
//!
//! An empty list is what a node behind a load balancer says about blocks that it has not seen, so
//! no list is believed without evidence that the node had the blocks.

use std::ops::RangeInclusive;

use mcp3_net::rpc::{At, Fault, Header, Log, LogFilter, Node, Request, RpcError};
use mcp3_store::Checkpoint;

use super::Watch;

/// Blocks this close to the head are audited one by one.
pub(super) const AUDIT_DEPTH: u64 = 128;

/// The logs of a range, in order, and hashes of the fork that they are from.
#[derive(Default)]
pub(super) struct Scan {
    pub(super) logs: Vec<Log>,
    /// Ends with the last block of the range.
    pub(super) checkpoints: Vec<Checkpoint>,
}

/// Reads `blocks`, on the fork that holds `anchor`. With `milestones`, those blocks become
/// checkpoints. Without, every block does, and its logs are audited against its header.
pub(super) async fn scan(
    watch: &Watch,
    node: &Node,
    filter: &LogFilter,
    blocks: RangeInclusive<u64>,
    anchor: Option<Checkpoint>,
    milestones: Option<Vec<u64>>,
) -> Result<Scan, RpcError> {
    // Hashes are taken before the logs. Should the fork change between, the checkpoint is then the
    // stale part, and the next step rolls these logs back.
    let audit = milestones.is_none();
    let numbers = match milestones {
        Some(milestones) => [milestones, vec![*blocks.end()]].concat(),
        None => blocks.clone().collect(),
    };
    let headers = headers(node, &numbers).await?;
    let checkpoints: Vec<_> = headers
        .iter()
        .map(|header| Checkpoint { number: header.number, hash: header.hash })
        .collect();

    // The same request asks for the headers again, so the node that lists the logs vouches for them.
    let unlinked = checkpoints.iter().rev().take(if audit { 1 } else { usize::MAX });
    let expected: Vec<_> = unlinked.copied().chain(anchor).collect();
    let mut requests = vec![Request::logs(filter, blocks.clone())];
    requests.extend(expected.iter().map(|point| Request::header(At::Number(point.number))));
    let mut answers = node.batch(&requests).await?;
    for (answer, point) in answers.split_off(1).into_iter().zip(&expected) {
        if answer.decode::<Option<Header>>()?.is_none_or(|header| header.hash != point.hash) {
            return Err(unsettled(node, point.number));
        }
    }
    let mut logs: Vec<Log> = answers.remove(0).decode()?;
    if !logs.iter().all(|log| filter.matches(log) && blocks.contains(&log.block_number)) {
        return Err(node.error(Fault::Malformed("logs that were not asked for".into())));
    }

    if audit {
        if anchor.is_some_and(|anchor| {
            anchor.number + 1 == headers[0].number && anchor.hash != headers[0].parent_hash
        }) {
            return Err(unsettled(node, headers[0].number));
        }
        for header in &headers {
            let in_block = |log: &Log| log.block_number == header.number;
            if logs.iter().any(|log| in_block(log) && log.block_hash != header.hash) {
                return Err(unsettled(node, header.number));
            }
            if !logs.iter().any(in_block) && filter.may_match(header) {
                logs.extend(second_look(watch, node, filter, header).await?);
            }
        }
    }
    logs.sort_by_key(|log| (log.block_number, log.log_index));
    logs.dedup_by_key(|log| (log.block_number, log.log_index));
    Ok(Scan { logs, checkpoints })
}

/// The headers at `numbers`. Of two that are adjacent, the first must be the parent.
async fn headers(node: &Node, numbers: &[u64]) -> Result<Vec<Header>, RpcError> {
    let requests: Vec<_> = numbers.iter().map(|&at| Request::header(At::Number(at))).collect();
    let mut headers: Vec<Header> = Vec::new();
    for (answer, &number) in node.batch(&requests).await?.into_iter().zip(numbers) {
        let parent = headers.last().filter(|last| last.number + 1 == number);
        let header = answer.decode::<Option<Header>>()?.filter(|header| {
            header.number == number && parent.is_none_or(|parent| parent.hash == header.parent_hash)
        });
        headers.push(header.ok_or_else(|| unsettled(node, number))?);
    }
    Ok(headers)
}

/// A block's bloom allows for a log, and none came: a false positive, or a node that lacks the
/// block. The block has some log, so a list of all of them tells the two apart.
async fn second_look(
    watch: &Watch,
    node: &Node,
    filter: &LogFilter,
    header: &Header,
) -> Result<Vec<Log>, RpcError> {
    let logs = match watch.block_logs(node, header.hash).await {
        Ok(logs) if logs.is_empty() => return Err(unsettled(node, header.number)),
        // Some providers insist on an address. Asking by hash at least fails on an unknown block.
        Err(RpcError { fault: Fault::Refused(_) | Fault::TooMuch { .. }, .. }) => {
            node.call::<Vec<Log>>(Request::block_logs(header.hash, Some(filter))).await?.into()
        }
        logs => logs?,
    };
    if logs.iter().any(|log| log.block_hash != header.hash || log.block_number != header.number) {
        return Err(unsettled(node, header.number));
    }
    Ok(logs.iter().filter(|log| filter.matches(log)).cloned().collect())
}

fn unsettled(node: &Node, block: u64) -> RpcError {
    node.error(Fault::Missing(format!(
        "its answers about block {block} disagree, so it lags or is changing fork"
    )))
}
