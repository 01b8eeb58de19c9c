//! The wire format of `contracts/src/Reader.sol`, which makes many calls in one.

use std::sync::LazyLock;

use alloy_primitives::{Address, B256, Bytes, hex};
use alloy_sol_types::{SolCall, SolValue};
use mcp3_net::rpc::Header;

/// Well within the 48 KiB that creation code may take in.
const MAX_REQUEST_BYTES: usize = 40_000;
/// Of the 24 KiB that it may give back, by the calls' own estimates.
const MAX_EXPECTED_BYTES: usize = 20_000;
/// So that ordinary calls fit the gas that any node allows one `eth_call`.
const MAX_CALLS: usize = 250;

static CODE: LazyLock<Vec<u8>> = LazyLock::new(|| {
    hex::decode(include_str!("../../../../contracts/bytecode/Reader.hex").trim())
        .expect("the bytecode is hex")
});

/// One read of the chain's state.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    request: Vec<u8>,
    expected_bytes: usize,
}

impl Call {
    fn pack(kind: u8, target: Address, calls: &[&[u8]]) -> Self {
        let mut request = [&[kind], target.as_slice()].concat();
        for data in calls {
            request.extend((data.len() as u16).to_be_bytes());
            request.extend_from_slice(data);
        }
        Self { request, expected_bytes: 80 }
    }

    /// The native balance of `account`.
    pub(crate) fn balance(account: Address) -> Self {
        Self::pack(0, account, &[])
    }

    pub(crate) fn raw(to: Address, data: Vec<u8>) -> Self {
        Self::pack(1, to, &[&data])
    }

    pub(crate) fn new(to: Address, call: &impl SolCall) -> Self {
        Self::raw(to, call.abi_encode())
    }

    /// `call`, made to the address that `lookup` returns at `to`.
    pub(crate) fn via(to: Address, lookup: &impl SolCall, call: &impl SolCall) -> Self {
        Self::pack(2, to, &[&lookup.abi_encode(), &call.abi_encode()])
    }

    /// What it asks, as it was given.
    pub(super) fn unpack(&self) -> Unpacked<'_> {
        let (head, mut rest) = self.request.split_at(21);
        let target = Address::from_slice(&head[1..]);
        let mut next = || {
            let (length, after) = rest.split_first_chunk()?;
            let (data, after) = after.split_at_checked(u16::from_be_bytes(*length).into())?;
            rest = after;
            Some(data)
        };
        match (next(), next()) {
            (None, _) => Unpacked::Balance(target),
            (Some(data), None) => Unpacked::Call(target, data),
            (Some(lookup), Some(data)) => Unpacked::Via(target, lookup, data),
        }
    }

    /// For a call whose answer is usually longer than a few words.
    pub(crate) fn expecting(self, bytes: usize) -> Self {
        Self { expected_bytes: bytes, ..self }
    }
}

pub(super) enum Unpacked<'a> {
    Balance(Address),
    Call(Address, &'a [u8]),
    /// The second call goes to the address that the first returns.
    Via(Address, &'a [u8], &'a [u8]),
}

/// What a [`Call`] gave. It is a fact about the block, so asking again gives the same.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Outcome {
    Returned(Bytes),
    NoCode,
    /// It reverted, burnt its gas or returned too much.
    Failed,
}

impl Outcome {
    /// The return value, if there is one and it has the function's type.
    pub(crate) fn decode<C: SolCall>(&self) -> Option<C::Return> {
        let Self::Returned(data) = self else { return None };
        C::abi_decode_returns_validate(data).ok()
    }
}

/// How many of `calls`, from the start, go into one `eth_call`.
pub(super) fn fitting(calls: &[&Call]) -> usize {
    let (mut sent, mut expected) = (0, 0);
    let fits = |call: &&&Call| {
        (sent, expected) = (sent + call.request.len(), expected + call.expected_bytes);
        sent <= MAX_REQUEST_BYTES && expected <= MAX_EXPECTED_BYTES
    };
    calls.iter().take(MAX_CALLS).take_while(fits).count().max(1)
}

/// `byte_gas` is what the reader sets aside for each byte that it returns.
pub(super) fn creation_code(calls: &[&Call], byte_gas: u64) -> Vec<u8> {
    let requests: Bytes = calls.iter().flat_map(|call| &call.request).collect();
    [&CODE[..], &(requests, byte_gas).abi_encode_params()].concat()
}

/// The creation code of as many readers as `calls` take.
pub(super) fn readers_of(calls: &[&mcp3_witness::Call], byte_gas: u64) -> Vec<Vec<u8>> {
    let calls: Vec<_> = calls.iter().map(|call| Call::raw(call.to, call.data.to_vec())).collect();
    let mut rest = &Vec::from_iter(&calls)[..];
    let mut codes = Vec::new();
    while !rest.is_empty() {
        let (chunk, after) = rest.split_at(fitting(rest));
        codes.push(creation_code(chunk, byte_gas));
        rest = after;
    }
    codes
}

/// The block that a reader ran in, as contracts see it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct EvmBlock {
    pub(super) number: u64,
    timestamp: u64,
    /// On Arbitrum the number and the hashes are not the chain's own, and this is. Elsewhere it is 0.
    rollup_number: u64,
    parent_hash: B256,
}

impl EvmBlock {
    pub(super) fn is(&self, header: &Header) -> bool {
        let is_its_number = self.rollup_number != 0 && self.rollup_number == header.number;
        self.timestamp == header.timestamp
            && (self.parent_hash == header.parent_hash || is_its_number)
    }
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Output {
    pub(super) block: EvmBlock,
    /// Of as many calls as were made.
    pub(super) outcomes: Vec<Outcome>,
}

pub(super) fn decode(output: &[u8]) -> Option<Output> {
    let (number, rest) = output.split_first_chunk()?;
    let (timestamp, rest) = rest.split_first_chunk()?;
    let (rollup_number, rest) = rest.split_first_chunk()?;
    let (parent_hash, mut rest) = rest.split_first_chunk()?;
    let block = EvmBlock {
        number: u64::from_be_bytes(*number),
        timestamp: u64::from_be_bytes(*timestamp),
        rollup_number: u64::from_be_bytes(*rollup_number),
        parent_hash: B256::new(*parent_hash),
    };
    let mut outcomes = Vec::new();
    while let Some(status) = rest.split_off_first() {
        outcomes.push(match status {
            0 => {
                let length = u16::from_be_bytes(rest.split_off(..2)?.try_into().ok()?);
                Outcome::Returned(Bytes::copy_from_slice(rest.split_off(..usize::from(length))?))
            }
            1 => Outcome::Returned(Bytes::from_static(&[0; 32])),
            2 => Outcome::NoCode,
            3 => Outcome::Failed,
            _ => return None,
        });
    }
    Some(Output { block, outcomes })
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn output_that_is_cut_anywhere_gives_whole_answers_or_nothing(answers in any::<Vec<Option<Vec<u8>>>>(), cut in any::<prop::sample::Index>()) {
            let mut output = [&7u64.to_be_bytes()[..], &[0; 48]].concat();
            let mut expected = Vec::new();
            for answer in answers {
                match &answer {
                    Some(data) => output.extend([&[0], &(data.len() as u16).to_be_bytes()[..], data].concat()),
                    None => output.push(3),
                }
                expected.push(answer.map_or(Outcome::Failed, |data| Outcome::Returned(data.into())));
            }
            prop_assert_eq!(decode(&output), Some(Output { block: EvmBlock { number: 7, ..EvmBlock::default() }, outcomes: expected.clone() }));
            if let Some(start) = decode(&output[..cut.index(output.len())]) {
                prop_assert!(expected.starts_with(&start.outcomes));
            }
        }

        #[test]
        fn a_chunk_fits_creation_code(sizes in prop::collection::vec(0..2000usize, 1..300)) {
            let calls: Vec<_> = sizes.into_iter().map(|size| Call::raw(Address::ZERO, vec![1; size])).collect();
            let calls: Vec<_> = calls.iter().collect();
            prop_assert!(creation_code(&calls[..fitting(&calls)], 200).len() <= 49_152);
        }
    }
}
