//! What a node has shown of its limits. Each lesson expires, since plans and nodes change.

use std::{ops::RangeInclusive, time::Duration};

use alloy_primitives::{Address, B256};
use tokio::time::Instant;

const HOUR: Duration = Duration::from_secs(3600);
const MAX_BATCH: usize = 100;
/// A refusal that does not mention batches may have been a passing fault.
const GUESS_KEPT: Duration = Duration::from_secs(60);
/// A node that prunes as it goes loses more with every block.
pub(super) const HISTORY_KEPT: Duration = Duration::from_secs(600);
/// What the EVM has charged for each byte of new code since its first day.
const CODE_BYTE_GAS: u64 = 200;
/// The first step up covers the 1,530 of EIP-8037.
const DEARER_CODE_BYTE_GAS: u64 = 1_600;
const DEAREST_CODE_BYTE_GAS: u64 = 25_600;

/// A value that holds until some moment.
#[derive(Debug, Clone, Copy)]
pub(super) struct Lesson<T>(Option<(T, Instant)>);

impl<T> Default for Lesson<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Copy> Lesson<T> {
    pub(super) fn get(&self) -> Option<T> {
        self.0.filter(|&(_, until)| Instant::now() < until).map(|(value, _)| value)
    }

    pub(super) fn set(&mut self, value: T, kept: Duration) {
        self.0 = Some((value, Instant::now() + kept));
    }

    pub(super) fn forget(&mut self) {
        self.0 = None;
    }
}

/// How a node copes with a query for one account's logs over a long history.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum WideQueries {
    /// It answers about as fast as it does any call.
    Quick,
    /// It answers, slowly.
    Slow,
    /// It does not answer while a request can wait.
    Hopeless,
}

#[derive(Debug, Default)]
pub(super) struct Learnt {
    batch: Lesson<usize>,
    log_range: Lesson<u64>,
    wide_queries: Lesson<WideQueries>,
    refuses_block_hashes: Lesson<()>,
    code_byte_gas: Option<u64>,
    /// It has every log from this block on.
    pub(super) has_logs_from: Lesson<u64>,
    /// The oldest log that it has been seen to have: its block, contract and signature.
    pub(super) specimen: Option<(u64, Address, B256)>,
    /// It lacks the logs of this block, and so those of earlier ones.
    pub(super) lacks_logs_of: Lesson<u64>,
    /// Nothing could be told about this block.
    pub(super) unproven_at: Lesson<u64>,
    /// How far back it serves logs, where it refuses older ones.
    pub(super) log_depth: Lesson<u64>,
}

impl Learnt {
    pub(super) fn max_batch(&self) -> usize {
        self.batch.get().unwrap_or(MAX_BATCH)
    }

    pub(super) fn limit_batches(&mut self, size: usize, was_named: bool) {
        self.batch.set(size.max(1), if was_named { HOUR } else { GUESS_KEPT });
    }
}

impl super::Node {
    /// The most blocks that it takes in one `eth_getLogs`, if it has refused more.
    pub fn log_range(&self) -> Option<u64> {
        self.state().learnt.log_range.get()
    }

    /// Takes the lesson of a refusal to list the logs of `asked`.
    pub fn learn_from(&self, fault: &super::Fault, asked: &RangeInclusive<u64>) {
        let learnt = &mut self.state().learnt;
        if let Some(blocks) = fault.range_limit(asked.end().saturating_sub(*asked.start()) + 1) {
            learnt.log_range.set(blocks, 6 * HOUR);
        }
        if fault.is_pruned() {
            let lacking = learnt.lacks_logs_of.get().unwrap_or(0).max(*asked.start());
            learnt.lacks_logs_of.set(lacking, HISTORY_KEPT);
            learnt.log_depth.forget();
        }
    }

    /// How it copes with long histories, if it has been tried.
    pub fn wide_queries(&self) -> Option<WideQueries> {
        self.state().learnt.wide_queries.get()
    }

    /// Notes how it has coped with a long history.
    pub fn note_wide_queries(&self, outcome: WideQueries) {
        self.state().learnt.wide_queries.set(outcome, HOUR);
    }

    /// Whether `eth_call` can name its block by hash (EIP-1898).
    pub fn takes_block_hashes(&self) -> bool {
        self.state().learnt.refuses_block_hashes.get().is_none()
    }

    /// Notes that a call worked by number after it was refused by hash.
    pub fn note_refusal_of_block_hashes(&self) {
        self.state().learnt.refuses_block_hashes.set((), HOUR);
    }

    /// The gas to set aside for each byte that creation code returns.
    pub fn code_byte_gas(&self) -> u64 {
        self.state().learnt.code_byte_gas.unwrap_or(CODE_BYTE_GAS)
    }

    /// Notes that `tried` gas for each byte was too little. Returns whether more is worth a try.
    pub fn raise_code_byte_gas(&self, tried: u64) -> bool {
        let raised = (tried * 2).max(DEARER_CODE_BYTE_GAS);
        if raised > DEAREST_CODE_BYTE_GAS {
            self.state().learnt.code_byte_gas = None;
            return false;
        }
        self.state().learnt.code_byte_gas = Some(raised);
        true
    }
}
