//! The `eth_` methods in use. Requests are alloy's types. Replies hold only the fields that are read,
//! since alloy's require some that several chains and providers leave out.

use alloy_primitives::{Address, B256, Bloom, Bytes, U64, U128, U256};
use alloy_rpc_types_eth::{BlockId, TransactionInput, TransactionRequest};
use alloy_sol_types::SolCall;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};
use serde_json::json;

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

impl From<At> for BlockId {
    fn from(at: At) -> Self {
        match at {
            At::Latest => Self::latest(),
            At::Finalized => Self::finalized(),
            At::Number(number) => Self::number(number),
            At::Hash(hash) => Self::hash(hash),
        }
    }
}

impl Serialize for At {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            // alloy writes a bare hash, which is not EIP-1898 and which some nodes refuse.
            Self::Hash(hash) => json!({ "blockHash": hash }).serialize(serializer),
            _ => BlockId::from(*self).serialize(serializer),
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

/// The trie nodes of an `eth_getProof`. Its other fields are only the node's word, and clients differ in them.
#[derive(Debug, Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AccountProof {
    account_proof: Vec<Bytes>,
    storage_proof: Option<Vec<SlotProof>>,
}

#[derive(Debug, Clone, Deserialize)]
struct SlotProof {
    proof: Vec<Bytes>,
}

impl AccountProof {
    /// Those of the account, and of each slot.
    pub fn into_nodes(self) -> impl Iterator<Item = Bytes> {
        let of_slots = self.storage_proof.into_iter().flatten().flat_map(|slot| slot.proof);
        self.account_proof.into_iter().chain(of_slots)
    }
}

/// Bounded by 2^53, so that no later sum overflows and every number fits SQL and JSON.
pub(super) fn quantity<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let value: u64 = U64::deserialize(deserializer)?.to();
    if value >> 53 == 0 { Ok(value) } else { Err(D::Error::custom("a quantity is over 2^53")) }
}

impl Request {
    /// Answers `Option<Header>`.
    pub fn header(at: At) -> Self {
        match at {
            At::Hash(hash) => Self::new("eth_getBlockByHash", json!([hash, false])),
            at => Self::new("eth_getBlockByNumber", json!([at, false])),
        }
    }

    /// Answers `Bytes`.
    pub fn code(address: Address, at: At) -> Self {
        Self::new("eth_getCode", json!([address, at]))
    }

    /// Answers [`AccountProof`] (EIP-1186).
    pub fn proof(address: Address, slots: &[B256], at: At) -> Self {
        Self::new("eth_getProof", json!([address, slots, at]))
    }

    /// Answers `AccessListResult`: what this creation code would read.
    pub fn access_list(code: &[u8], at: At) -> Self {
        Self::new("eth_createAccessList", json!([carrying(code), at]))
    }

    /// Answers `Bytes`: what this creation code returns. Nothing is deployed.
    pub fn deployless(code: &[u8], at: At) -> Self {
        Self::new("eth_call", json!([carrying(code), at]))
    }

    /// Answers `Bytes`.
    pub fn call(to: Address, data: &[u8], at: At) -> Self {
        Self::new("eth_call", json!([carrying(data).to(to), at]))
    }

    /// [`call`](Self::call), as the account `from` would make it with `value` wei.
    pub fn call_from(from: Address, to: Address, data: &[u8], value: U256, at: At) -> Self {
        Self::new("eth_call", json!([carrying(data).from(from).to(to).value(value), at]))
    }
}

/// The bytes go under `data`, which every node reads. Older ones ignore `input`.
pub(super) fn carrying(bytes: &[u8]) -> TransactionRequest {
    let data = Some(Bytes::copy_from_slice(bytes));
    TransactionRequest::default().input(TransactionInput { input: None, data })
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
