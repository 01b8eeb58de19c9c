//! The logs by which an account receives tokens, and the ids in them.

use std::collections::HashSet;

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolEvent, SolValue, sol};
use mcp3_indexer::follow::{AccountLogs, EventKind};
use mcp3_net::rpc::Log;
use mcp3_store::Event;

use crate::{Deployment, history::Wanted, view::Standard};

/// How many of the tokens that an account has last received are looked at.
const MAX_CANDIDATES: usize = 1000;

sol! {
    event Transfer(address indexed from, address indexed to, uint256 indexed id);
    event TransferSingle(address indexed operator, address indexed from, address indexed to, uint256 id, uint256 amount);
    event TransferBatch(address indexed operator, address indexed from, address indexed to, uint256[] ids, uint256[] amounts);
    event ConsecutiveTransfer(uint256 indexed first, uint256 last, address indexed from, address indexed to);
}

const RECEIPTS: &[EventKind] = &[
    EventKind { signature: Transfer::SIGNATURE_HASH, topics: 4, account: 2, data_bytes: 0 },
    EventKind { signature: TransferSingle::SIGNATURE_HASH, topics: 4, account: 3, data_bytes: 32 },
    EventKind {
        signature: TransferBatch::SIGNATURE_HASH,
        topics: 4,
        account: 3,
        data_bytes: usize::MAX,
    },
];

/// ERC-2309.
const RUNS: &[EventKind] = &[EventKind {
    signature: ConsecutiveTransfer::SIGNATURE_HASH,
    topics: 4,
    account: 3,
    data_bytes: 32,
}];

pub(crate) fn logs(chain_id: u64, collection: Address) -> AccountLogs {
    AccountLogs::new("nft", chain_id, collection, RECEIPTS)
}

pub(crate) fn run_logs(chain_id: u64, collection: Address) -> AccountLogs {
    AccountLogs::new("nft-runs", chain_id, collection, RUNS)
}

/// The transfers to an account, in a collection of this standard.
pub(super) fn transfers(
    chain_id: u64,
    contract: Deployment,
    standard: Standard,
) -> Wanted<'static> {
    let place = if standard == Standard::Erc1155 { 3 } else { 2 };
    let logs = logs(chain_id, contract.address);
    Wanted { logs, contract, place, actors: None, limit: MAX_CANDIDATES }
}

/// The runs of ids that were minted to an account with one log each.
pub(super) fn runs(chain_id: u64, contract: Deployment) -> Wanted<'static> {
    let logs = run_logs(chain_id, contract.address);
    Wanted { logs, contract, place: 3, actors: None, limit: MAX_CANDIDATES }
}

/// The tokens that `events` brought, newest first, and whether there were too many.
pub(super) fn candidates(events: &[Event]) -> (Vec<U256>, bool) {
    let mut seen = HashSet::new();
    let new = events.iter().flat_map(ids).filter(|&id| seen.insert(id));
    let mut ids: Vec<U256> = new.take(MAX_CANDIDATES + 1).collect();
    let is_cut = ids.len() > MAX_CANDIDATES;
    ids.truncate(MAX_CANDIDATES);
    (ids, is_cut)
}

/// The tokens that `log` brings. `None` if it is no transfer of an NFT.
pub(crate) fn received_ids(log: &Log) -> Option<Vec<U256>> {
    let streams = [logs(0, log.address), run_logs(0, log.address)];
    streams.iter().find_map(|stream| stream.event(log.clone())).as_ref().map(ids)
}

fn ids(event: &Event) -> Vec<U256> {
    let word = U256::try_from_be_slice(&event.data);
    match event.topics[0] {
        Transfer::SIGNATURE_HASH => vec![event.topics[3].into()],
        TransferSingle::SIGNATURE_HASH => Vec::from_iter(word),
        ConsecutiveTransfer::SIGNATURE_HASH => {
            let run = std::iter::successors(Some(event.topics[1].into()), |id: &U256| {
                id.checked_add(U256::ONE)
            });
            run.take_while(|&id| Some(id) <= word).take(MAX_CANDIDATES + 1).collect()
        }
        _ => <(Vec<U256>,)>::abi_decode_params(&event.data).unwrap_or_default().0,
    }
}
