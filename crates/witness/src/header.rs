//! Block headers, as they are hashed.

use alloy_primitives::{B256, Bytes, U256, keccak256};
use alloy_rlp::{Decodable, Encodable, PayloadView};
use serde::Deserialize;
use serde_json::Value;

/// In their order, by their JSON-RPC names. Each fork has added some at the end.
const FIELDS: [&str; 23] = [
    "parentHash",
    "sha3Uncles",
    "miner",
    "stateRoot",
    "transactionsRoot",
    "receiptsRoot",
    "logsBloom",
    "difficulty",
    "number",
    "gasLimit",
    "gasUsed",
    "timestamp",
    "extraData",
    "mixHash",
    "nonce",
    "baseFeePerGas",
    "withdrawalsRoot",
    "blobGasUsed",
    "excessBlobGas",
    "parentBeaconBlockRoot",
    "requestsHash",
    "blockAccessListHash",
    "slotNumber",
];
/// The places of those that are integers. The others keep their leading zeros.
const QUANTITIES: [usize; 9] = [7, 8, 9, 10, 11, 15, 17, 18, 22];
/// Every Arbitrum chain has this gas limit, and a difficulty of 1.
const ARBITRUM_GAS_LIMIT: u64 = 1 << 50;

/// What calls need of a block's header.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The root of the accounts' trie.
    pub state_root: B256,
    /// The height.
    pub number: u64,
    /// What contracts see as `block.number`. On Arbitrum it is Ethereum's.
    pub evm_number: u64,
    /// Unix time.
    pub timestamp: u64,
}

/// Why a node's header is of no use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error(
    "its header does not hash to its own hash, so it is false or of a form that is not Ethereum's"
)]
pub struct HeaderError;

impl Header {
    /// Reads the fields by their place, and allows any that later forks add.
    pub fn decode(mut rlp: &[u8]) -> Option<Self> {
        let PayloadView::List(fields) = alloy_rlp::Header::decode_raw(&mut rlp).ok()? else {
            return None;
        };
        fn field<T: Decodable>(fields: &[&[u8]], place: usize) -> Option<T> {
            alloy_rlp::decode_exact(fields.get(place)?).ok()
        }
        let number = field(&fields, 8)?;
        let is_arbitrum =
            field(&fields, 7) == Some(1u64) && field(&fields, 9) == Some(ARBITRUM_GAS_LIMIT);
        let mix_hash: B256 = field(&fields, 13)?;
        let evm_number = match is_arbitrum {
            true => u64::from_be_bytes(*mix_hash[8..].first_chunk()?),
            false => number,
        };
        Some(Self {
            state_root: field(&fields, 3)?,
            number,
            evm_number,
            timestamp: field(&fields, 11)?,
        })
    }

    /// The RLP of a block as `eth_getBlockByNumber` gives it, if that hashes to the block's own `hash`.
    pub fn encode(block: &Value) -> Result<Bytes, HeaderError> {
        let hash = B256::deserialize(&block["hash"]).map_err(|_| HeaderError)?;
        let mut payload = Vec::new();
        for (place, name) in FIELDS.iter().enumerate() {
            let Some(text) = block[name].as_str() else { break };
            if QUANTITIES.contains(&place) {
                text.parse::<U256>().map_err(|_| HeaderError)?.encode(&mut payload);
            } else {
                text.parse::<Bytes>().map_err(|_| HeaderError)?.encode(&mut payload);
            }
        }
        let mut rlp = Vec::new();
        alloy_rlp::Header { list: true, payload_length: payload.len() }.encode(&mut rlp);
        rlp.extend(payload);
        if keccak256(&rlp) == hash { Ok(rlp.into()) } else { Err(HeaderError) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn header(number: u64, timestamp: u64, more: usize) -> Vec<u8> {
        let mut fields = vec![alloy_rlp::encode(B256::repeat_byte(7)); 15 + more];
        fields[8] = alloy_rlp::encode(number);
        fields[11] = alloy_rlp::encode(timestamp);
        let payload = fields.concat();
        let mut rlp = Vec::new();
        alloy_rlp::Header { list: true, payload_length: payload.len() }.encode(&mut rlp);
        [rlp, payload].concat()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn fields_of_later_forks_are_allowed_and_a_cut_header_is_none(number: u64, timestamp: u64, more in 0..12usize, cut: prop::sample::Index) {
            let rlp = header(number, timestamp, more);
            let state_root = B256::repeat_byte(7);
            prop_assert_eq!(Header::decode(&rlp), Some(Header { state_root, number, evm_number: number, timestamp }));
            prop_assert_eq!(Header::decode(&rlp[..cut.index(rlp.len())]), None);
        }
    }
}
