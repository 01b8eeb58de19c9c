//! What following some contracts will cost and how long it will take, without starting.

use std::{ops::RangeInclusive, time::Duration};

use mcp3_net::rpc::{At, Coverage, Node};
use mcp3_store::Stream;
use tokio::time::Instant;

use super::{
    Follower, IdleCost, Watch, cost::LONGEST_BACKFILL_DAYS, gaps::try_range, span::MAX_BLOCKS,
    start::deployment_block,
};
use crate::{IndexError, allowance::DAY};

/// What one chain's followers will do.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Forecast {
    /// The pause between looks.
    pub poll_interval: Duration,
    /// The most blocks that the node takes in one query, if it has a limit.
    pub log_range: Option<u64>,
    /// What an idle day will cost.
    pub idle: IdleCost,
    /// The `log_calls_per_day` that new blocks need, if it is set lower. They are then not read.
    pub needed_to_keep_up: Option<u64>,
    /// Whether the node drops a block's logs before the next look can read them.
    pub prunes_between_looks: bool,
    /// What is still to be read of each contract.
    pub backfills: Vec<Backfill>,
}

/// The history of one contract that is still to be read.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Backfill {
    /// The contract.
    pub stream: Stream,
    /// Blocks that are wanted, and that the node has pruned or cannot show that it has.
    pub pruned: Option<RangeInclusive<u64>>,
    /// How many blocks there are to read.
    pub blocks: u64,
    /// The fewest `eth_getLogs` calls that they take. Dense logs need more.
    pub calls: u64,
    /// The least time that those take at the allowance. `None` if it has no calls to spare.
    pub duration: Option<Duration>,
    /// The `log_calls_per_day` with which it ends within a week, if it is set lower.
    pub needed_to_end: Option<u64>,
    /// Whether the store holds a part of it. Such a backfill goes on, however long it takes.
    pub is_begun: bool,
}

/// The forecast for `followers`, which share one watch. It writes nothing. `None` if there are none.
pub async fn forecast(followers: &[Follower]) -> Result<Option<Forecast>, IndexError> {
    let Some(Follower { watch, .. }) = followers.first() else { return Ok(None) };
    let node = widest_node(watch).await;
    let asked_at = Instant::now();
    let head = node.header(At::Latest).await?;
    let round_trip = asked_at.elapsed();
    watch.rpc.measure_block_time(&node, &head).await;
    try_range(&node, head.number, MAX_BLOCKS).await?;

    let mut backfills = Vec::new();
    for follower in followers {
        backfills.push(backfill(follower, &node, head.number, round_trip).await?);
    }
    let mut idle = watch.idle_cost(&node);
    let keeps_up = watch.spare_calls(&node).is_some();
    if !keeps_up {
        idle.log_calls = idle.looks;
    }
    Ok(Some(Forecast {
        poll_interval: watch.poll_interval(),
        log_range: node.log_range(),
        idle,
        needed_to_keep_up: (!keeps_up).then(|| watch.calls_to_keep_up(&node)),
        prunes_between_looks: prunes_between_looks(watch, head.number).await,
        backfills,
    }))
}

async fn prunes_between_looks(watch: &Watch, head: u64) -> bool {
    let Some(blocks) = watch.blocks_between_looks() else { return false };
    for node in watch.rpc.nodes() {
        if !matches!(node.coverage(head.saturating_sub(blocks), head).await, Ok(Coverage::Pruned)) {
            return false;
        }
    }
    true
}

/// The node that lists the most blocks at a time, to which a scan turns when the best one falls short.
async fn widest_node(watch: &Watch) -> Node {
    let mut widest = (0, watch.rpc.best());
    for node in watch.rpc.nodes() {
        if let Ok(head) = node.header(At::Latest).await
            && try_range(&node, head.number, MAX_BLOCKS).await.is_ok()
            && node.log_range().unwrap_or(u64::MAX) > widest.0
        {
            widest = (node.log_range().unwrap_or(u64::MAX), node);
        }
    }
    widest.1
}

async fn backfill(
    follower: &Follower,
    node: &Node,
    head: u64,
    round_trip: Duration,
) -> Result<Backfill, IndexError> {
    let Follower { store, watch, from_block, .. } = follower;
    let stream = follower.stream();
    let cursor = store.cursor(stream).await?;
    let gap = store.gap(stream).await?;
    let has_read = !cursor.trail.is_empty();
    let mut first = match (has_read, from_block) {
        (true, _) => gap.as_ref().map_or(cursor.next, |gap| *gap.start()),
        (false, Some(block)) => *block,
        (false, None) => deployment_block(node, stream.address(), head).await?,
    };

    let mut node = node.clone();
    if node.coverage(first, head).await? != Coverage::Whole {
        for other in watch.rpc.nodes() {
            if matches!(other.coverage(first, head).await, Ok(Coverage::Whole)) {
                node = other;
                break;
            }
        }
    }
    let node = &node;
    let mut pruned = None;
    if node.coverage(first, head).await? != Coverage::Whole {
        let oldest = node.oldest_logs(first, head).await?;
        pruned = Some(first..=oldest.saturating_sub(1));
        first = oldest;
    }
    let blocks = match gap.filter(|_| has_read) {
        Some(gap) if pruned.is_none() => {
            gap.end() - gap.start() + 1 + (head + 1).saturating_sub(cursor.next)
        }
        _ => (head + 1).saturating_sub(first.max(if has_read { cursor.next } else { 0 })),
    };
    let calls = blocks.div_ceil(node.log_range().unwrap_or(MAX_BLOCKS));
    let needed = watch.calls_to_keep_up(node) + calls.div_ceil(LONGEST_BACKFILL_DAYS);
    Ok(Backfill {
        stream,
        pruned,
        blocks,
        calls,
        duration: duration(watch, node, calls, round_trip),
        needed_to_end: Some(needed).filter(|&needed| needed > watch.options.log_calls_per_day),
        is_begun: has_read && cursor.lag() > 0,
    })
}

/// A day's allowance can be spent at once, and the rest comes at its daily rate.
fn duration(watch: &Watch, node: &Node, calls: u64, round_trip: Duration) -> Option<Duration> {
    let waiting = calls.saturating_sub(watch.options.log_calls_per_day);
    let spare = watch.spare_calls(node).filter(|&spare| spare > 0 || waiting == 0)?;
    let days = waiting as f64 / spare.max(1) as f64;
    let seconds = (days * DAY.as_secs_f64()).max(round_trip.as_secs_f64() * calls as f64);
    Duration::try_from_secs_f64(seconds).ok()
}
