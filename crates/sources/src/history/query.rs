//! Asking a node for one account's logs, within what the node allows and a request can wait for.

use std::{ops::RangeInclusive, time::Duration};

use mcp3_indexer::follow::split;
use mcp3_net::{
    HttpError,
    rpc::{At, Coverage, Fault, Header, Log, LogFilter, Node, Request, Rpc, RpcError, WideQueries},
};
use tokio::time::{Instant, timeout};

use super::reach::{NARROW, Need, Reach};
use crate::view::View;

/// Each refusal teaches one limit: the range, the depth, the number of results.
const MAX_ATTEMPTS: usize = 5;
/// A wide query that takes longer than this does not travel with an account's balances.
const QUICK: Duration = Duration::from_millis(700);
pub(super) const WIDE_DEADLINE: Duration = Duration::from_millis(2_500);

pub(crate) struct LogQuery<'a> {
    pub(crate) rpc: &'a Rpc,
    pub(crate) filters: Vec<LogFilter>,
    pub(crate) needs: Vec<Need>,
    /// Whether the operator chose the contracts. How slowly a stranger's are searched must not change
    /// how the operator's are asked for.
    pub(crate) is_listed: bool,
    /// How long a query over many blocks may take, before fewer are asked for.
    pub(crate) wide_deadline: Duration,
}

/// Logs on the pinned fork, oldest first.
pub(crate) struct Listing {
    pub(crate) logs: Vec<Log>,
    /// None is missing from this block on.
    pub(crate) whole_from: u64,
    /// The first block that was asked for.
    pub(crate) asked_from: u64,
}

impl LogQuery<'_> {
    pub(crate) async fn run(&self, view: &View) -> Result<Listing, RpcError> {
        if let Some(listing) = self.with_first_round(view).await? {
            return Ok(listing);
        }
        let block = view.block().await?;
        if self.needs.iter().all(|need| need.next > block.number && need.older.is_none()) {
            let next = block.number + 1;
            return Ok(Listing { logs: Vec::new(), whole_from: next, asked_from: next });
        }
        let mut nodes = self.nodes(block.number);
        let last = nodes.remove(nodes.len() - 1);
        for node in nodes {
            match self.up_to(&node, block).await {
                Ok(listing) => return Ok(listing),
                Err(error) => tracing::debug!("{error}; trying the next node"),
            }
        }
        self.up_to(&last, block).await
    }

    /// The healthy nodes first, and of those the ones that reach furthest back.
    pub(crate) fn nodes(&self, head: u64) -> Vec<Node> {
        let mut nodes = self.rpc.nodes();
        nodes.sort_by_cached_key(|it| (!it.is_healthy(), Reach::rank(it, &self.needs, head)));
        nodes
    }

    /// Asks in the message that pins the block, which saves a round trip. `None` if that cannot be
    /// done, or if the answer may not reach the block.
    async fn with_first_round(&self, view: &View) -> Result<Option<Listing>, RpcError> {
        let Some(expected) = self.rpc.expected_head().filter(|_| self.is_listed) else {
            return Ok(None);
        };
        let node = self.nodes(expected).swap_remove(0);
        let reach = Reach::of(&node);
        let first = reach.start(&self.needs, expected).min(expected);
        let width = expected + 1 - first;
        let is_wide = width > NARROW;
        if reach.width.is_some_and(|most| width > most)
            || is_wide && node.wide_queries() != Some(WideQueries::Quick)
        {
            return Ok(None);
        }
        let requests = self.filters.iter().map(|it| Request::logs_since(it, first));
        let requests = requests.chain(node.history_check(first, expected)).collect();
        let Some(mut answers) = view.beside_pin(&node, requests).await? else { return Ok(None) };
        for checked in answers.split_off(self.filters.len()) {
            if node.judge_history(checked, expected).is_err() {
                return Ok(None);
            }
        }

        let block = view.block().await?;
        let mut logs = Vec::new();
        for (answer, filter) in answers.into_iter().zip(&self.filters) {
            let Ok(listed) = answer else { return Ok(None) };
            // The node may have listed the logs just before it learnt of the block.
            let in_block = listed.iter().rfind(|log| log.block_number == block.number);
            if in_block.map_or(filter.may_match(block), |log| log.block_hash != block.hash) {
                return Ok(None);
            }
            let asked = |log: &Log| (first..=block.number).contains(&log.block_number);
            logs.extend(listed.into_iter().filter(|log| filter.matches(log) && asked(log)));
        }
        if first > block.number {
            return Ok(None);
        }
        self.vouch(&node, logs, first..=block.number).await.map(Some)
    }

    /// Asks `node` for as much as it gives, up to exactly `block`.
    async fn up_to(&self, node: &Node, block: &Header) -> Result<Listing, RpcError> {
        let head = block.number;
        // What this account's own logs allow, which says nothing about another's.
        let mut own_depth = u64::MAX;
        let mut attempts = 0;
        loop {
            let mut reach = Reach::of(node);
            reach.depth = Some(reach.depth.unwrap_or(u64::MAX).min(own_depth));
            let first = reach.start(&self.needs, head).min(head);
            let ranges = split(first..=head, reach.width.unwrap_or(u64::MAX));
            let error = match self.list(node, block, &ranges).await {
                Ok(logs) => return self.vouch(node, logs, first..=head).await,
                Err(error) => error,
            };
            attempts += 1;
            let width = ranges[0].end() + 1 - first;
            node.learn_from(&error.fault, &ranges[0]);
            match error.fault {
                _ if attempts == MAX_ATTEMPTS || error.fault.wants_an_address() => {
                    return Err(error);
                }
                _ if error.fault.range_limit(width).is_some() => {}
                _ if error.fault.is_pruned() => drop(node.log_depth(first, head).await?),
                _ if error.fault.is_timeout() && head - first >= NARROW => match self.is_listed {
                    true => node.note_wide_queries(WideQueries::Hopeless),
                    false => own_depth = NARROW,
                },
                Fault::TooMuch { .. }
                | Fault::Refused(_)
                | Fault::Unreachable(HttpError::TooLarge(_))
                    if width > 1 =>
                {
                    own_depth = (width / 8).clamp(1, NARROW)
                }
                _ => return Err(error),
            }
        }
    }

    /// One message: the logs of `ranges`, and the header that shows the node to have them.
    pub(crate) async fn list(
        &self,
        node: &Node,
        block: &Header,
        ranges: &[RangeInclusive<u64>],
    ) -> Result<Vec<Log>, RpcError> {
        let queries: Vec<_> = self
            .filters
            .iter()
            .flat_map(|it| ranges.iter().map(move |range| (it, range)))
            .collect();
        let mut requests = vec![Request::header(At::Number(block.number))];
        requests
            .extend(queries.iter().map(|&(filter, range)| Request::logs(filter, range.clone())));
        requests.extend(node.history_check(*ranges[0].start(), block.number));

        let is_wide = ranges[0].end() - ranges[0].start() >= NARROW;
        let asked_at = Instant::now();
        let mut answers = match is_wide {
            true => timeout(self.wide_deadline, node.batch(&requests)).await.map_err(|_| {
                node.error(Fault::Unreachable(HttpError::Timeout(self.wide_deadline)))
            })??,
            false => node.batch(&requests).await?,
        };
        let header = answers.remove(0).decode::<Option<Header>>()?;
        if header.is_none_or(|header| header.hash != block.hash) {
            return Err(node.error(Fault::Missing(format!("it is not at block {}", block.number))));
        }
        for checked in answers.split_off(queries.len()) {
            match node.judge_history(checked.logs(), block.number) {
                // The newer logs still count, and `vouch` marks the older ones as unknown.
                Err(error) if !error.fault.is_pruned() => return Err(error),
                _ => {}
            }
        }
        let mut logs = Vec::new();
        for (answer, (filter, range)) in answers.into_iter().zip(queries) {
            logs.extend(answer.logs_of(filter, range)?);
        }
        if is_wide && self.is_listed {
            let is_quick = asked_at.elapsed() < QUICK;
            node.note_wide_queries(if is_quick { WideQueries::Quick } else { WideQueries::Slow });
        }
        Ok(logs)
    }

    /// An empty answer may only mean that the node has pruned the blocks, so a history counts as whole
    /// only from where the node is shown to have them.
    async fn vouch(
        &self,
        node: &Node,
        mut logs: Vec<Log>,
        blocks: RangeInclusive<u64>,
    ) -> Result<Listing, RpcError> {
        logs.sort_by_key(|log| (log.block_number, log.log_index));
        let asked_from = *blocks.start();
        let head = *blocks.end();
        let starts = self.needs.iter().flat_map(|need| need.older.into_iter().chain([need.next]));
        let mut starts: Vec<u64> = starts.filter(|start| blocks.contains(start)).collect();
        // The operator's contracts are asked for at every request, where a probe would cost too much.
        starts.extend((!self.is_listed).then_some(asked_from));
        starts.sort_unstable();
        starts.dedup();
        for start in starts {
            if node.coverage(start, head).await? == Coverage::Whole {
                return Ok(Listing { logs, whole_from: start, asked_from });
            }
        }
        Ok(Listing { logs, whole_from: head + 1, asked_from })
    }
}
