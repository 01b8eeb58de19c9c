//! Reading a range of logs from a node that may lag, or change fork while it is asked.
//!
//! An empty list is what a node says about blocks that it has not seen, so each message also asks for
//! the range's last header: the node that lists the logs vouches for the blocks.

use std::ops::RangeInclusive;

use mcp3_net::{
    HttpError,
    rpc::{Answer, At, Fault, Header, Log, LogFilter, Node, Request, RpcError},
};
use mcp3_store::Checkpoint;

use super::span::Span;

/// Logs this close to the head may come from a backend on another fork.
const FORK_DEPTH: u64 = 256;

/// The logs of a range, in order, and the range's last block.
pub(super) struct Scan {
    pub(super) logs: Vec<Log>,
    pub(super) end: Checkpoint,
}

pub(super) enum ScanError {
    /// The node wanted less, and the next attempt will ask for less.
    TooMuch,
    /// The node has another block in the anchor's place.
    Forked,
    Failed(RpcError),
}

impl From<RpcError> for ScanError {
    fn from(error: RpcError) -> Self {
        Self::Failed(error)
    }
}

pub(super) struct Query {
    pub(super) filter: LogFilter,
    /// Adjacent, in order, and at least one.
    pub(super) ranges: Vec<RangeInclusive<u64>>,
    /// A block that the logs' fork must hold.
    pub(super) anchor: Option<Checkpoint>,
}

/// What a message must show, beside its logs.
struct Witnesses {
    /// The last block of the whole query.
    end: Checkpoint,
    anchor: Option<Checkpoint>,
    head: u64,
}

/// Why a range has no logs to show.
enum Failure {
    /// The node has not listed them, perhaps for the range's width.
    Refused(RpcError),
    /// The headers in its message do not vouch for them.
    Unvouched(ScanError),
}

/// What a node has said to a query, with the logs still to be parsed.
pub(super) struct Replies {
    query: Query,
    end: Checkpoint,
    head: u64,
    /// One for each range, up to the first message that failed or held a refusal.
    answers: Vec<Answer>,
    failure: Option<Failure>,
}

impl Query {
    /// Asks `node` for the ranges, in as many messages as it takes.
    pub(super) async fn ask(self, node: &Node, head: &Header) -> Result<Replies, RpcError> {
        // The hash is taken before the logs. Should the fork change between, the checkpoint is then
        // the stale part, and the next step rolls these logs back.
        let last = self.ranges.last().map_or(head.number, |range| *range.end());
        let end = if last == head.number { head } else { &node.header(At::Number(last)).await? };
        let mut unlinked = self.anchor.filter(|anchor| anchor.hash != end.parent_hash);
        let end = Checkpoint { number: last, hash: end.hash };

        let mut answers = Vec::new();
        let mut failure = None;
        for ranges in self.ranges.chunks(node.room_for_log_queries()) {
            let witnesses = Witnesses { end, anchor: unlinked.take(), head: head.number };
            match self.list(node, ranges, witnesses).await {
                Ok(more) => answers.extend(more),
                Err(cause) => failure = Some(cause),
            }
            if failure.is_some() || answers.iter().any(Answer::refuses_logs) {
                break;
            }
        }
        Ok(Replies { query: self, end, head: head.number, answers, failure })
    }

    /// One message: the logs of each of `ranges`, between the headers that vouch for them.
    async fn list(
        &self,
        node: &Node,
        ranges: &[RangeInclusive<u64>],
        Witnesses { end, anchor, head }: Witnesses,
    ) -> Result<Vec<Answer>, Failure> {
        let mut requests = vec![Request::header(At::Number(end.number))];
        requests.extend(ranges.iter().map(|range| Request::logs(&self.filter, range.clone())));
        let history_check = node.history_check(*ranges[0].start(), head);
        let checks_history = history_check.is_some();
        requests.extend(history_check);
        requests.extend(anchor.map(|anchor| Request::header(At::Number(anchor.number))));
        let mut answers = node.batch(&requests).await.map_err(Failure::Refused)?;

        let unvouched = |error: RpcError| Failure::Unvouched(error.into());
        if let Some((anchor, answer)) = anchor.and_then(|it| Some((it, answers.pop()?)))
            && !is_at(node, answer, anchor).map_err(unvouched)?
        {
            return Err(Failure::Unvouched(ScanError::Forked));
        }
        if let Some(answer) = answers.pop_if(|_| checks_history) {
            node.judge_history(answer.logs(), head).map_err(unvouched)?;
        }
        if !is_at(node, answers.remove(0), end).map_err(unvouched)? {
            return Err(unvouched(unsettled(node, end.number)));
        }
        Ok(answers)
    }
}

impl Replies {
    /// The block in which the scan will end unless it fails, where that is sure without parsing.
    pub(super) fn sure_end(&self) -> Option<Checkpoint> {
        match (&self.query.ranges[..], &self.answers[..]) {
            ([_], [answer]) if !answer.refuses_logs() => Some(self.end),
            _ => None,
        }
    }

    /// Reads the logs, and tells `span` how that went. `trail` has blocks that are known to be on the
    /// anchor's fork.
    pub(super) async fn into_scan(
        self,
        node: &Node,
        trail: &[Checkpoint],
        span: &mut Span,
    ) -> Result<Scan, ScanError> {
        let Self { query: Query { filter, ranges, .. }, end, head, answers, mut failure } = self;
        let mut lists = Vec::new();
        for (answer, range) in answers.into_iter().zip(&ranges) {
            match answer.logs_of(&filter, range) {
                Ok(logs) => lists.push(logs),
                Err(error) => {
                    failure = Some(Failure::Refused(error));
                    break;
                }
            }
        }
        let error = failure.map(|failure| match failure {
            Failure::Refused(error) => refusal(node, error, &ranges[lists.len()], span),
            Failure::Unvouched(error) => error,
        });
        let end = match error {
            None => {
                let densest = lists.iter().map(Vec::len).max().unwrap_or(0);
                span.succeeded(widest(&ranges), densest);
                end
            }
            Some(error) if lists.is_empty() => return Err(error),
            // What was answered is kept. A failure that lasts comes again in the next step.
            Some(_) => ancestor(node, *ranges[lists.len() - 1].end(), end).await?,
        };

        // A hash covers its ancestors, so an answer's last log speaks for all of them.
        let unconfirmed: Vec<_> = lists
            .iter()
            .filter_map(|logs| logs.last())
            .filter(|log| log.block_number + FORK_DEPTH > head)
            .map(|log| Checkpoint { number: log.block_number, hash: log.block_hash })
            .filter(|block| *block != end && !trail.contains(block))
            .collect();
        confirm(node, &unconfirmed).await?;
        Ok(Scan { logs: itertools::concat(lists), end })
    }
}

/// Block `number` of the fork that holds `descendant`.
async fn ancestor(
    node: &Node,
    number: u64,
    descendant: Checkpoint,
) -> Result<Checkpoint, RpcError> {
    let requests = [number, descendant.number].map(|block| Request::header(At::Number(block)));
    let [header, later] = node.all(requests).await?;
    match header.decode::<Option<Header>>()? {
        Some(header) if is_at(node, later, descendant)? => {
            Ok(Checkpoint { number, hash: header.hash })
        }
        _ => Err(unsettled(node, number)),
    }
}

/// Learns what there is to learn from a failure to list `range`.
fn refusal(
    node: &Node,
    error: RpcError,
    range: &RangeInclusive<u64>,
    span: &mut Span,
) -> ScanError {
    let asked = range.end() - range.start() + 1;
    node.learn_from(&error.fault, range);
    match error.fault {
        _ if error.fault.range_limit(asked).is_some() => return ScanError::TooMuch,
        _ if error.fault.is_about_addresses() => return error.into(),
        Fault::TooMuch { .. } if asked > 1 && error.fault.is_timeout() => span.timed_out(asked),
        Fault::TooMuch { blocks, .. } if asked > 1 => span.refused(asked, blocks),
        Fault::Refused(_) | Fault::Unreachable(HttpError::TooLarge(_)) if asked > 1 => {
            span.refused(asked, None)
        }
        Fault::Unreachable(HttpError::Timeout(_)) | Fault::Malformed(_) => {
            span.timed_out(asked);
            return error.into();
        }
        _ => return error.into(),
    }
    ScanError::TooMuch
}

/// Fails unless each of `blocks` is on the node's fork.
async fn confirm(node: &Node, blocks: &[Checkpoint]) -> Result<(), RpcError> {
    let requests: Vec<_> = blocks.iter().map(|it| Request::header(At::Number(it.number))).collect();
    for (answer, &block) in node.batch(&requests).await?.into_iter().zip(blocks) {
        if !is_at(node, answer, block)? {
            return Err(unsettled(node, block.number));
        }
    }
    Ok(())
}

/// Whether the header in `answer` is `block`. Fails if the node has none at that height.
fn is_at(node: &Node, answer: Answer, block: Checkpoint) -> Result<bool, RpcError> {
    let header = answer.decode::<Option<Header>>()?;
    Ok(header.ok_or_else(|| unsettled(node, block.number))?.hash == block.hash)
}

fn widest(ranges: &[RangeInclusive<u64>]) -> u64 {
    ranges.iter().map(|range| range.end() - range.start() + 1).fold(1, u64::max)
}

pub(super) fn unsettled(node: &Node, block: u64) -> RpcError {
    node.error(Fault::Missing(format!(
        "its answers about block {block} disagree, so it lags or is changing fork"
    )))
}
