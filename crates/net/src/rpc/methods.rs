//! The `eth_` methods in use. Replies hold only the fields that are read, so that chains which add
//! or drop others still work.

use std::ops::RangeInclusive;

use alloy_primitives::{Address, B256, Bloom, BloomInput, Bytes, U64, U128};
use alloy_sol_types::SolCall;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};
use serde_json::{Value, json};

use super::{Fault, Node, Request, RpcError};

/// Which block a call refers to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum At {
    /// The node's head.
    Latest,
    /// The newest block that the chain calls final.
    Finalized,
    /// The block at this height on the node's fork.
    Number(u64),
    /// Exactly this block (EIP-1898).
    Hash(B256),
}

impl Serialize for At {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Latest => "latest".serialize(serializer),
            Self::Finalized => "finalized".serialize(serializer),
            Self::Number(number) => U64::from(*number).serialize(serializer),
            Self::Hash(hash) => json!({ "blockHash": hash }).serialize(serializer),
        }
    }
}

/// A block header.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Header {
    /// The height.
    #[serde(deserialize_with = "quantity")]
    pub number: u64,
    /// The hash, as the node states it.
    pub hash: B256,
    /// The hash of the block before.
    pub parent_hash: B256,
    /// Unix time.
    #[serde(deserialize_with = "quantity")]
    pub timestamp: u64,
    /// Absent or zero on some chains.
    pub logs_bloom: Option<Box<Bloom>>,
    /// Absent on chains without EIP-1559.
    pub base_fee_per_gas: Option<U128>,
}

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
    /// The position in the block.
    #[serde(deserialize_with = "quantity")]
    pub log_index: u64,
}

/// The outcome of a mined transaction.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Receipt {
    /// The transaction's hash.
    pub transaction_hash: B256,
    /// The height of its block.
    #[serde(deserialize_with = "quantity")]
    pub block_number: u64,
    /// 1 for success, 0 for a revert.
    #[serde(deserialize_with = "quantity")]
    pub status: u64,
    /// The gas that was paid for.
    #[serde(deserialize_with = "quantity")]
    pub gas_used: u64,
    /// The contract that it created, if any.
    pub contract_address: Option<Address>,
}

/// Bounded by 2^53, so that no later sum overflows and every number fits SQL and JSON.
fn quantity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let value: u64 = U64::deserialize(deserializer)?.to();
    if value >> 53 == 0 { Ok(value) } else { Err(D::Error::custom("a quantity is over 2^53")) }
}

/// The logs of one contract that have one of several signatures.
#[derive(Debug, Clone)]
pub struct LogFilter {
    address: Address,
    signatures: Vec<B256>,
}

impl LogFilter {
    /// The events of `address` with one of these signature hashes.
    pub fn new(address: Address, signatures: impl Into<Vec<B256>>) -> Self {
        Self { address, signatures: signatures.into() }
    }

    /// Whether `log` passes the filter.
    pub fn matches(&self, log: &Log) -> bool {
        log.address == self.address
            && log.topics.first().is_some_and(|signature| self.signatures.contains(signature))
    }

    /// Whether the block's bloom filter allows for a matching log. Blooms have false positives.
    pub fn may_match(&self, header: &Header) -> bool {
        header.logs_bloom.as_ref().is_some_and(|bloom| {
            let has = |bytes: &[u8]| bloom.contains_input(BloomInput::Raw(bytes));
            has(self.address.as_slice())
                && self.signatures.iter().any(|topic| has(topic.as_slice()))
        })
    }

    fn query(&self) -> Value {
        json!({ "address": self.address, "topics": [self.signatures] })
    }
}

impl Request {
    /// Answers `Option<Header>`.
    pub fn header(at: At) -> Self {
        match at {
            At::Hash(hash) => Self::new("eth_getBlockByHash", json!([hash, false])),
            at => Self::new("eth_getBlockByNumber", json!([at, false])),
        }
    }

    /// Answers `Vec<Log>`.
    pub fn logs(filter: &LogFilter, blocks: RangeInclusive<u64>) -> Self {
        let mut query = filter.query();
        query["fromBlock"] = json!(At::Number(*blocks.start()));
        query["toBlock"] = json!(At::Number(*blocks.end()));
        Self::new("eth_getLogs", json!([query]))
    }

    /// Answers `Vec<Log>`: the logs of one block (EIP-234), all of them without a filter.
    pub fn block_logs(hash: B256, filter: Option<&LogFilter>) -> Self {
        let mut query = filter.map_or(json!({}), LogFilter::query);
        query["blockHash"] = json!(hash);
        Self::new("eth_getLogs", json!([query]))
    }

    /// Answers `Bytes`.
    pub fn code(address: Address, at: At) -> Self {
        Self::new("eth_getCode", json!([address, at]))
    }

    /// Answers `Bytes`: what this creation code returns. Nothing is deployed.
    pub fn deployless(code: &[u8], at: At) -> Self {
        Self::new("eth_call", json!([{ "data": Bytes::copy_from_slice(code) }, at]))
    }

    /// Answers `Bytes`.
    pub fn call(to: Address, data: &[u8], at: At) -> Self {
        let data = Bytes::copy_from_slice(data);
        Self::new("eth_call", json!([{ "to": to, "data": data }, at]))
    }
}

impl Node {
    /// A header that the node must have.
    pub async fn header(&self, at: At) -> Result<Header, RpcError> {
        let header: Option<Header> = self.call(Request::header(at)).await?;
        header.ok_or_else(|| self.error(Fault::Missing(format!("no block at {}", json!(at)))))
    }

    /// Calls a view function. `None` means that the contract reverted or returned something else,
    /// as an address without code does.
    pub async fn view<C: SolCall>(
        &self,
        to: Address,
        call: &C,
        at: At,
    ) -> Result<Option<C::Return>, RpcError> {
        match self.call::<Bytes>(Request::call(to, &call.abi_encode(), at)).await {
            Ok(output) => Ok(C::abi_decode_returns(&output).ok()),
            Err(RpcError { fault: Fault::Reverted { .. }, .. }) => Ok(None),
            Err(error) => Err(error),
        }
    }
}
