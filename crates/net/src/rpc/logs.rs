//! Asking for logs, and reading the answer however the node spells it.

use std::ops::RangeInclusive;

use alloy_primitives::{Address, B256, BloomInput, Bytes, U64};
use alloy_rpc_types_eth::{BlockNumberOrTag, Filter};
use serde::Deserialize;
use serde_json::json;

use super::{Answer, Fault, Header, Request, RpcError, methods::quantity};

/// A log of a mined block.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Log {
    /// The contract that emitted it.
    pub address: Address,
    /// The event's signature hash and its indexed fields.
    pub topics: Vec<B256>,
    /// The other fields.
    pub data: Bytes,
    /// The block's height.
    #[serde(deserialize_with = "quantity")]
    pub block_number: u64,
    /// The block's hash.
    pub block_hash: B256,
    /// The block's time, which only newer nodes send.
    pub block_timestamp: Option<U64>,
    /// The transaction's hash.
    pub transaction_hash: B256,
    /// The transaction's position in the block.
    pub transaction_index: Option<U64>,
    /// The position in the block. After [`Answer::logs`], no other log of the answer has the same.
    #[serde(deserialize_with = "quantity")]
    pub log_index: u64,
}

/// The logs of some contracts that have one of several signatures.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LogFilter {
    addresses: Vec<Address>,
    is_for_any_contract: bool,
    signatures: Vec<B256>,
    /// The place of one more topic, and its value.
    indexed: Option<(usize, B256)>,
}

impl LogFilter {
    /// The events of `address` with one of these signature hashes.
    pub fn new(address: Address, signatures: impl Into<Vec<B256>>) -> Self {
        Self { addresses: vec![address], signatures: signatures.into(), ..Self::default() }
    }

    /// The same events, whichever contract emits them. Some providers refuse such a filter.
    pub fn of_any_contract(self) -> Self {
        Self { addresses: Vec::new(), is_for_any_contract: true, ..self }
    }

    /// A filter that names a contract and passes no log, to try a node with.
    pub fn nothing() -> Self {
        Self::new(Address::ZERO, [B256::ZERO])
    }

    /// One filter that passes whatever any of `filters` does, and may pass more.
    pub fn union(filters: impl IntoIterator<Item = Self>) -> Self {
        let join = |mut all: Self, more: Self| {
            all.addresses.extend(more.addresses);
            all.is_for_any_contract |= more.is_for_any_contract;
            all.signatures.extend(more.signatures);
            all.indexed = all.indexed.filter(|&indexed| Some(indexed) == more.indexed);
            all
        };
        let mut all = filters.into_iter().reduce(join).unwrap_or_default();
        if all.is_for_any_contract {
            all.addresses.clear();
        }
        all.addresses.sort_unstable();
        all.addresses.dedup();
        all.signatures.sort_unstable();
        all.signatures.dedup();
        all
    }

    /// Only the logs whose topic at `place`, from 1 to 3, is `value`.
    pub fn with_topic(self, place: usize, value: B256) -> Self {
        Self { indexed: Some((place.clamp(1, 3), value)), ..self }
    }

    /// Whether `log` passes the filter.
    pub fn matches(&self, log: &Log) -> bool {
        (self.is_for_any_contract || self.addresses.contains(&log.address))
            && log.topics.first().is_some_and(|signature| self.signatures.contains(signature))
            && self.indexed.is_none_or(|(place, value)| log.topics.get(place) == Some(&value))
    }

    /// Whether the block's bloom filter allows for a matching log. Blooms have false positives.
    pub fn may_match(&self, header: &Header) -> bool {
        header.logs_bloom.as_ref().is_some_and(|bloom| {
            let has = |bytes: &[u8]| bloom.contains_input(BloomInput::Raw(bytes));
            (self.is_for_any_contract || self.addresses.iter().any(|it| has(it.as_slice())))
                && self.signatures.iter().any(|topic| has(topic.as_slice()))
                && self.indexed.is_none_or(|(_, value)| has(value.as_slice()))
        })
    }

    pub(super) fn query(&self) -> Filter {
        let mut query =
            Filter::new().address(self.addresses.clone()).event_signature(self.signatures.clone());
        if let Some((place, value)) = self.indexed {
            query.topics[place] = value.into();
        }
        query
    }
}

impl Request {
    /// Answers `Vec<Log>`.
    pub fn logs(filter: &LogFilter, blocks: RangeInclusive<u64>) -> Self {
        Self::listing(filter.query().select(blocks))
    }

    /// Answers `Vec<Log>`: from block `first` to the node's head.
    pub fn logs_since(filter: &LogFilter, first: u64) -> Self {
        Self::listing(filter.query().from_block(first).to_block(BlockNumberOrTag::Latest))
    }

    /// Answers `Vec<Log>`: those of every contract.
    pub(super) fn every_log(blocks: RangeInclusive<u64>) -> Self {
        Self::listing(Filter::new().select(blocks))
    }

    /// Answers `Vec<Log>`: the logs of one block (EIP-234), all of them without a filter.
    pub fn block_logs(hash: B256, filter: Option<&LogFilter>) -> Self {
        Self::listing(filter.map(LogFilter::query).unwrap_or_default().at_block_hash(hash))
    }

    fn listing(query: Filter) -> Self {
        Self::new("eth_getLogs", json!([query]))
    }
}

impl Answer {
    /// Whether the node has refused a call for logs. Nothing is parsed, so [`logs`](Self::logs) can
    /// still fail when it has not.
    pub fn refuses_logs(&self) -> bool {
        self.result.as_ref().is_err_and(|fault| !fault.means_no_logs())
    }

    /// The logs in the order of the chain, each once. Nodes that say "none" with `null` or with an
    /// error are understood, and so are those that count `logIndex` within each transaction.
    ///
    /// An empty list does not prove that the node had the blocks.
    pub fn logs(self) -> Result<Vec<Log>, RpcError> {
        match &self.result {
            Err(fault) if fault.means_no_logs() => Ok(Vec::new()),
            Ok(json) if matches!(&json[..], b"{}" | b"\"\"" | b"\"0x\"") => Ok(Vec::new()),
            _ => Ok(in_order(self.decode::<Option<Vec<Log>>>()?.unwrap_or_default())),
        }
    }

    /// [`logs`](Self::logs), all of which must pass `filter` and be in `blocks`.
    pub fn logs_of(
        self,
        filter: &LogFilter,
        blocks: &RangeInclusive<u64>,
    ) -> Result<Vec<Log>, RpcError> {
        let node = self.node.clone();
        let logs = self.logs()?;
        if logs.iter().all(|log| filter.matches(log) && blocks.contains(&log.block_number)) {
            Ok(logs)
        } else {
            Err(node.error(Fault::Malformed("logs that were not asked for".into())))
        }
    }
}

fn in_order(mut logs: Vec<Log>) -> Vec<Log> {
    let place =
        |log: &Log| (log.block_number, log.transaction_index, log.log_index, log.transaction_hash);
    if !logs.is_sorted_by_key(place) {
        logs.sort_by_key(place);
    }
    logs.dedup_by_key(|log| place(log));
    let mut previous: Option<(u64, u64)> = None;
    for log in &mut logs {
        if let Some((_, index)) = previous.filter(|&(block, _)| block == log.block_number) {
            log.log_index = log.log_index.max(index + 1);
        }
        previous = Some((log.block_number, log.log_index));
    }
    logs
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn log(block_number: u64, transaction: u8, log_index: u64) -> Log {
        Log {
            address: Address::ZERO,
            topics: Vec::new(),
            data: vec![transaction, log_index as u8].into(),
            block_number,
            block_hash: B256::ZERO,
            block_timestamp: None,
            transaction_hash: B256::with_last_byte(transaction),
            transaction_index: Some(U64::from(transaction)),
            log_index,
        }
    }

    #[test]
    fn indexes_that_count_within_the_block_are_kept() {
        let logs = in_order(vec![log(1, 4, 9), log(1, 2, 3), log(2, 0, 0)]);
        assert_eq!(logs.iter().map(|log| log.log_index).collect::<Vec<_>>(), [3, 9, 0]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn each_log_is_kept_once_in_a_place_of_its_own(
            mut places in prop::collection::vec((0..3u64, 0..3u8, 0..3u64), 0..30)
        ) {
            let logs = in_order(places.iter().map(|&(block, tx, index)| log(block, tx, index)).collect());
            places.sort_unstable();
            places.dedup();
            let kept: Vec<_> = logs.iter().map(|log| (log.block_number, log.data[0], log.data[1].into())).collect();
            prop_assert_eq!(kept, places);
            prop_assert!(logs.is_sorted_by(|a, b| (a.block_number, a.log_index) < (b.block_number, b.log_index)));
        }
    }
}
