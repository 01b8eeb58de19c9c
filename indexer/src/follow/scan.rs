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

impl Scan {
    pub(super) fn append(&mut self, later: Self) {
        self.logs.extend(later.logs);
        self.end = later.end;
    }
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

pub(super) struct Query<'a> {
    pub(super) filter: &'a LogFilter,
    /// Adjacent, in order, and at least one.
    pub(super) ranges: Vec<RangeInclusive<u64>>,
    /// A block that the logs' fork must hold.
    pub(super) anchor: Option<Checkpoint>,
    /// Blocks that are known to be on the anchor's fork.
    pub(super) trail: &'a [Checkpoint],
}

/// What a message must show, beside its logs.
struct Witnesses {
    /// The last block of the whole query.
    end: Checkpoint,
    anchor: Option<Checkpoint>,
    head: u64,
}

impl Query<'_> {
    /// Reads the ranges from `node`, and tells `span` how that went.
    pub(super) async fn run(
        &self,
        node: &Node,
        head: &Header,
        span: &mut Span,
    ) -> Result<Scan, ScanError> {
        // The hash is taken before the logs. Should the fork change between, the checkpoint is then
        // the stale part, and the next step rolls these logs back.
        let last = self.ranges.last().map_or(head.number, |range| *range.end());
        let end = if last == head.number { head } else { &node.header(At::Number(last)).await? };
        let mut unlinked = self.anchor.filter(|anchor| anchor.hash != end.parent_hash);
        let end = Checkpoint { number: last, hash: end.hash };

        let mut answers = Vec::new();
        let mut outcome = Ok(());
        for ranges in self.ranges.chunks(node.room_for_log_queries()) {
            outcome = self
                .list(
                    node,
                    ranges,
                    Witnesses { end, anchor: unlinked.take(), head: head.number },
                    span,
                    &mut answers,
                )
                .await;
            if outcome.is_err() {
                break;
            }
        }
        let end = match outcome {
            Ok(()) => {
                let densest = answers.iter().map(Vec::len).max().unwrap_or(0);
                span.succeeded(widest(&self.ranges), densest);
                end
            }
            Err(error) if answers.is_empty() => return Err(error),
            // What was answered is kept. A failure that lasts comes again in the next step.
            Err(_) => ancestor(node, *self.ranges[answers.len() - 1].end(), end).await?,
        };

        // A hash covers its ancestors, so an answer's last log speaks for all of them.
        let unconfirmed: Vec<_> = answers
            .iter()
            .filter_map(|logs| logs.last())
            .filter(|log| log.block_number + FORK_DEPTH > head.number)
            .map(|log| Checkpoint { number: log.block_number, hash: log.block_hash })
            .filter(|block| *block != end && !self.trail.contains(block))
            .collect();
        confirm(node, &unconfirmed).await?;
        Ok(Scan { logs: answers.into_iter().flatten().collect(), end })
    }

    /// One message: the logs of each of `ranges`, between the headers that vouch for them. They are
    /// added to `listed`, up to the first range that is refused.
    async fn list(
        &self,
        node: &Node,
        ranges: &[RangeInclusive<u64>],
        Witnesses { end, anchor, head }: Witnesses,
        span: &mut Span,
        listed: &mut Vec<Vec<Log>>,
    ) -> Result<(), ScanError> {
        let mut requests = vec![Request::header(At::Number(end.number))];
        requests.extend(ranges.iter().map(|range| Request::logs(self.filter, range.clone())));
        let history_check = node.history_check(*ranges[0].start(), head);
        let checks_history = history_check.is_some();
        requests.extend(history_check);
        requests.extend(anchor.map(|anchor| Request::header(At::Number(anchor.number))));
        let mut answers = match node.batch(&requests).await {
            Ok(answers) => answers,
            Err(error) => return Err(refusal(node, error, &ranges[0], span)),
        };

        if let Some((anchor, answer)) = anchor.and_then(|it| Some((it, answers.pop()?)))
            && !is_at(node, answer, anchor)?
        {
            return Err(ScanError::Forked);
        }
        if let Some(answer) = answers.pop_if(|_| checks_history) {
            node.judge_history(answer.logs(), head)?;
        }
        if !is_at(node, answers.remove(0), end)? {
            return Err(unsettled(node, end.number).into());
        }
        for (answer, range) in answers.into_iter().zip(ranges) {
            let logs = answer.logs_of(self.filter, range);
            listed.push(logs.map_err(|error| refusal(node, error, range, span))?);
        }
        Ok(())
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
