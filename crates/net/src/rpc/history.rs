//! Finding out how far back a node has logs.
//!
//! Some nodes refuse a block that they have pruned, and others answer that it has no logs. Headers
//! outlive logs, so a header's bloom tells when an answer leaves something out.

use std::ops::RangeInclusive;

use alloy_primitives::Bloom;
use serde::Deserialize;
use serde_json::json;

use super::{At, Fault, Header, Log, LogFilter, Node, Request, RpcError, limits::HISTORY_KEPT};
use crate::HttpError;

/// No node prunes blocks this recent without saying so.
const TRUSTED_DEPTH: u64 = 1_024;
/// What Reth's and Erigon's smallest settings keep. Where blocks are too quiet to tell by, a node is
/// believed up to this depth.
pub const LEAST_HISTORY: u64 = 10_064;
/// Where to look for a block with logs, after one that has none.
const SAMPLES: [[u64; 8]; 3] = [
    [1, 2, 3, 4, 5, 6, 7, 8],
    [10, 12, 16, 24, 32, 64, 128, 256],
    [1 << 9, 1 << 10, 1 << 12, 1 << 14, 1 << 16, 1 << 18, 1 << 20, 1 << 22],
];
/// How many blocks one message of the search for a node's depth asks about.
const PROBES: i32 = 4;
/// How many ranges are searched for any log at all, when no sample has one.
const SEARCHED_RANGES: u64 = 8;

/// Whether a node has the logs from some block on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coverage {
    /// It has.
    Whole,
    /// It refuses the oldest of them, or leaves them out.
    Pruned,
    /// It shows no log of that age, and no header that should have one. Either may be the case.
    Unproven,
}

/// What one block shows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Evidence {
    Listed,
    Refused,
    LeftOut,
    /// It has no logs, or none that can be asked for.
    Quiet,
}

/// The part of a receipt that is read.
#[derive(Deserialize)]
struct Logged {
    #[serde(default)]
    logs: Vec<Log>,
}

impl Node {
    /// A query for one old log that it is known to have, to be sent together with a query from block
    /// `first`. One URL can stand for several nodes, so what an earlier answer showed may not hold for
    /// this one. `None` if the blocks are too recent to be in doubt.
    pub fn history_check(&self, first: u64, head: u64) -> Option<Request> {
        let (block, address, signature) = self.state().learnt.specimen?;
        let is_old = |block: u64| head.saturating_sub(block) > LEAST_HISTORY;
        let filter = LogFilter::new(address, [signature]);
        (is_old(first) && is_old(block)).then(|| Request::logs(&filter, block..=block))
    }

    /// Takes the answer to a [`history_check`](Self::history_check). Unless that has passed, old blocks
    /// count as pruned for some minutes.
    pub fn judge_history(
        &self,
        listed: Result<Vec<Log>, RpcError>,
        head: u64,
    ) -> Result<(), RpcError> {
        match listed {
            Ok(logs) if !logs.is_empty() => return Ok(()),
            Err(error) if !error.fault.is_pruned() => return Err(error),
            _ => {}
        }
        let learnt = &mut self.state().learnt;
        learnt.specimen = None;
        learnt.has_logs_from.forget();
        learnt.lacks_logs_of.set(head.saturating_sub(LEAST_HISTORY + 1), HISTORY_KEPT);
        Err(self.error(Fault::Missing("it has pruned a log that it had before".into())))
    }

    fn keep_specimen(&self, logs: &[Log]) -> Evidence {
        let specimen = |log: &Log| Some((log.block_number, log.address, *log.topics.first()?));
        let learnt = &mut self.state().learnt;
        learnt.specimen = learnt.specimen.into_iter().chain(logs.iter().find_map(specimen)).min();
        Evidence::Listed
    }

    /// [`coverage`](Self::coverage), if it is known without a call.
    pub fn known_coverage(&self, first: u64, head: u64) -> Option<Coverage> {
        let learnt = &self.state().learnt;
        let shallow = learnt.log_depth.get().filter(|&depth| depth <= LEAST_HISTORY);
        if learnt.lacks_logs_of.get().is_some_and(|block| first <= block)
            || shallow.is_some_and(|depth| head.saturating_sub(first) > depth)
        {
            Some(Coverage::Pruned)
        } else if head.saturating_sub(first) <= TRUSTED_DEPTH
            || learnt.has_logs_from.get().is_some_and(|block| first >= block)
        {
            Some(Coverage::Whole)
        } else {
            (learnt.unproven_at.get() == Some(first)).then_some(Coverage::Unproven)
        }
    }

    /// Whether it has every log from block `first` to `head`. On a busy chain that takes two calls,
    /// and the answer is kept for some minutes.
    pub async fn coverage(&self, first: u64, head: u64) -> Result<Coverage, RpcError> {
        if let Some(coverage) = self.known_coverage(first, head) {
            return Ok(coverage);
        }
        let _probing = self.probe_lock().await;
        if let Some(coverage) = self.known_coverage(first, head) {
            return Ok(coverage);
        }
        let evidence = match self.evidence(first).await? {
            Evidence::Quiet if head - first <= LEAST_HISTORY => Evidence::Listed,
            Evidence::Quiet => self.evidence_near(first..=head - LEAST_HISTORY - 1).await?,
            evidence => evidence,
        };
        let learnt = &mut self.state().learnt;
        let (lesson, coverage) = match evidence {
            Evidence::Listed => (&mut learnt.has_logs_from, Coverage::Whole),
            Evidence::Refused | Evidence::LeftOut => (&mut learnt.lacks_logs_of, Coverage::Pruned),
            Evidence::Quiet => (&mut learnt.unproven_at, Coverage::Unproven),
        };
        lesson.set(first, HISTORY_KEPT);
        Ok(coverage)
    }

    /// The oldest block after `lacking` whose logs it has, by bisection.
    pub async fn oldest_logs(&self, lacking: u64, head: u64) -> Result<u64, RpcError> {
        let is_silent = self.evidence(lacking).await? != Evidence::Refused;
        let mut low = lacking + 1;
        let mut high = head;
        while low < high {
            let middle = low.midpoint(high);
            if self.has_logs_of(middle, head, is_silent).await? {
                high = middle;
            } else {
                low = middle + 1;
            }
        }
        Ok(high)
    }

    /// About how many blocks back it serves logs, if that is known without a call.
    pub fn known_log_depth(&self) -> Option<u64> {
        self.state().learnt.log_depth.get()
    }

    /// About how many blocks back it serves logs, given that it refuses block `refused`. The figure
    /// errs on the low side by up to a fifth, and takes three or four round trips at any height.
    pub async fn log_depth(&self, refused: u64, head: u64) -> Result<u64, RpcError> {
        let _probing = self.probe_lock().await;
        if let Some(depth) = self.known_log_depth() {
            return Ok(depth);
        }
        let mut served = 1;
        let mut lacking = head.saturating_sub(refused);
        let mut needs_address = false;
        while lacking > served + served / 8 + 1 {
            let depths = depths_between(served, lacking);
            let blocks = depths.iter().map(|depth| head - depth);
            let Some(count) = self.count_served(blocks, needs_address).await? else {
                needs_address = true;
                continue;
            };
            served = depths[..count].last().copied().unwrap_or(served);
            lacking = depths.get(count).copied().unwrap_or(lacking);
        }
        // A node that prunes as it goes will have moved on by the next query.
        let depth = served - served / 16;
        self.state().learnt.log_depth.set(depth, 6 * HISTORY_KEPT);
        Ok(depth)
    }

    /// How many of `blocks`, newest first, it lists before it refuses one. `None` if it insists on an
    /// address. A filter that matches nothing comes second, since some nodes let it pass on any block.
    async fn count_served(
        &self,
        blocks: impl Iterator<Item = u64>,
        needs_address: bool,
    ) -> Result<Option<usize>, RpcError> {
        let request = |block| match needs_address {
            true => Request::logs(&LogFilter::nothing(), block..=block),
            false => Request::every_log(block..=block),
        };
        let mut count = 0;
        for answer in self.batch(&blocks.map(request).collect::<Vec<_>>()).await? {
            let Err(error) = answer.logs() else {
                count += 1;
                continue;
            };
            match error.fault {
                Fault::Missing(_) => break,
                Fault::Refused(_) | Fault::TooMuch { .. } if !needs_address => return Ok(None),
                _ => return Err(error),
            }
        }
        Ok(Some(count))
    }

    async fn has_logs_of(&self, block: u64, head: u64, is_silent: bool) -> Result<bool, RpcError> {
        Ok(match self.evidence(block).await? {
            Evidence::Listed => true,
            Evidence::Refused | Evidence::LeftOut => false,
            Evidence::Quiet => !is_silent || head - block < LEAST_HISTORY,
        })
    }

    /// Background work waits for its turn between calls, so a request never queues behind its probe.
    async fn probe_lock(&self) -> Option<tokio::sync::MutexGuard<'_, ()>> {
        match self.urgency {
            super::node::Urgency::Background => None,
            _ => Some(self.endpoint.probing.lock().await),
        }
    }

    async fn evidence(&self, block: u64) -> Result<Evidence, RpcError> {
        let requests = [Request::header(At::Number(block)), Request::every_log(block..=block)];
        let [header, logs] = self.all(requests).await?;
        let bloom = match header.decode::<Option<Header>>() {
            Ok(Some(header)) => header.logs_bloom.map_or(Bloom::ZERO, |bloom| *bloom),
            Ok(None) | Err(RpcError { fault: Fault::Missing(_), .. }) => {
                return Ok(Evidence::Refused);
            }
            Err(error) => return Err(error),
        };
        match logs.logs() {
            Ok(logs) if !bloom_of(&logs).contains(&bloom) => Ok(Evidence::LeftOut),
            Ok(logs) if logs.is_empty() => Ok(Evidence::Quiet),
            Ok(logs) => Ok(self.keep_specimen(&logs)),
            Err(error) => match error.fault {
                Fault::Missing(_) => Ok(Evidence::Refused),
                Fault::Refused(_) | Fault::TooMuch { .. } => self.by_receipts(block, bloom).await,
                _ => Err(error),
            },
        }
    }

    /// For a provider that lists logs only for a named contract.
    async fn by_receipts(&self, block: u64, bloom: Bloom) -> Result<Evidence, RpcError> {
        let nothing = LogFilter::nothing();
        let receipts = Request::new("eth_getBlockReceipts", json!([At::Number(block)]));
        let [logs, receipts] = self.all([Request::logs(&nothing, block..=block), receipts]).await?;
        match logs.logs() {
            Err(RpcError { fault: Fault::Missing(_), .. }) => return Ok(Evidence::Refused),
            logs => logs?,
        };
        Ok(match receipts.decode::<Option<Vec<Logged>>>() {
            Ok(Some(receipts)) if !receipts.is_empty() => {
                self.keep_specimen(&Vec::from_iter(receipts.into_iter().flat_map(|it| it.logs)))
            }
            Ok(_) if !bloom.is_zero() => Evidence::LeftOut,
            Err(error) if error.fault.is_pruned() => Evidence::LeftOut,
            _ => Evidence::Quiet,
        })
    }

    /// The evidence of the first sample of `blocks` that has logs, or else of any log at all.
    async fn evidence_near(&self, blocks: RangeInclusive<u64>) -> Result<Evidence, RpcError> {
        for offsets in SAMPLES {
            let samples = offsets.iter().map(|offset| blocks.start() + offset);
            let samples: Vec<_> = samples.filter(|block| blocks.contains(block)).collect();
            let requests: Vec<_> =
                samples.iter().map(|&at| Request::header(At::Number(at))).collect();
            for (answer, block) in self.batch(&requests).await?.into_iter().zip(samples) {
                let bloom = answer.decode::<Option<Header>>()?.and_then(|it| it.logs_bloom);
                if bloom.is_some_and(|bloom| !bloom.is_zero()) {
                    return self.evidence(block).await;
                }
            }
        }
        self.any_log(blocks).await
    }

    async fn any_log(&self, blocks: RangeInclusive<u64>) -> Result<Evidence, RpcError> {
        // Where the range is free, a log from before these blocks is evidence too.
        let mut from = if self.log_range().is_some() { *blocks.start() } else { 0 };
        for _ in 0..SEARCHED_RANGES {
            let width = self.log_range().unwrap_or(u64::MAX);
            let to = from.saturating_add(width - 1).min(*blocks.end());
            let listed = self.all([Request::every_log(from..=to)]).await;
            match listed.and_then(|[answer]| answer.logs()) {
                Ok(logs) if !logs.is_empty() => return Ok(self.keep_specimen(&logs)),
                Ok(_) if to == *blocks.end() => break,
                Ok(_) => from = to + 1,
                Err(error) if error.fault.range_limit(to - from + 1).is_some() => {
                    self.learn_from(&error.fault, &(from..=to));
                    from = from.max(*blocks.start());
                }
                Err(error) => match error.fault {
                    Fault::Unreachable(HttpError::TooLarge(_)) => return Ok(Evidence::Listed),
                    Fault::Missing(_) | Fault::Refused(_) | Fault::TooMuch { .. } => break,
                    _ => return Err(error),
                },
            }
        }
        Ok(Evidence::Quiet)
    }
}

/// Depths strictly between `served` and `lacking`, each the same multiple of the one before.
fn depths_between(served: u64, lacking: u64) -> Vec<u64> {
    let factor = (lacking as f64 / served as f64).powf(1.0 / f64::from(PROBES + 1));
    let depth = |step| (served as f64 * factor.powi(step)) as u64;
    let mut depths: Vec<u64> =
        (1..=PROBES).map(|step| depth(step).clamp(served + 1, lacking - 1)).collect();
    depths.dedup();
    depths
}

fn bloom_of(logs: &[Log]) -> Bloom {
    let mut bloom = Bloom::ZERO;
    for log in logs {
        bloom.accrue_raw_log(log.address, &log.topics);
    }
    bloom
}
