//! Real headers and proofs, from the folder that `MCP3_VECTORS` names. `scripts/test` runs these if it is set.

#![cfg(test)]

use std::{collections::BTreeSet, fs, path::PathBuf};

use alloy_primitives::{Address, Bytes, U64, U256};
use mcp3_witness::{Account, Budget, Call, Evidence, Header, Output, State, Stop};
use serde::de::DeserializeOwned;
use serde_json::Value;

fn folder() -> PathBuf {
    PathBuf::from(std::env::var_os("MCP3_VECTORS").expect("MCP3_VECTORS is set")).join("chain")
}

fn read(path: PathBuf) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

fn typed<T: DeserializeOwned>(value: &Value) -> T {
    T::deserialize(value).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

#[test]
#[ignore = "needs MCP3_VECTORS"]
fn every_real_header_is_encoded_to_its_hash_and_read() {
    let headers = read(folder().join("headers.json"));
    assert_eq!(list(&headers).len(), 10);
    for vector in list(&headers) {
        let fields = &vector["header"];
        let rlp = Header::encode(fields).unwrap();
        assert_eq!(rlp, typed::<Bytes>(&vector["rlp"]));
        let header = Header::decode(&rlp).unwrap();
        let number = |name| typed::<U64>(&fields[name]).to::<u64>();
        assert_eq!(header.state_root, typed::<alloy_primitives::B256>(&fields["stateRoot"]));
        assert_eq!((header.number, header.timestamp), (number("number"), number("timestamp")));
        let is_arbitrum = typed::<String>(&vector["name"]).contains("Arbitrum");
        assert_eq!(header.evm_number != header.number, is_arbitrum);

        let mut altered = fields.clone();
        altered["stateRoot"] = fields["parentHash"].clone();
        assert!(Header::encode(&altered).is_err());
    }
}

fn shows<'a>(vector: &Value, pieces: impl Iterator<Item = &'a Bytes>) -> Result<(), Stop> {
    let mut evidence = Evidence::default();
    pieces.for_each(|piece| evidence.add_node(piece.clone()));
    let budget = Budget::default();
    let state =
        State::new(&evidence, typed(&vector["chain_id"]), typed(&vector["block_hash"]), &budget);
    for expected in list(&vector["expected"]["accounts"]) {
        let address: Address = typed(&expected["address"]);
        let account = typed::<bool>(&expected["exists"]).then(|| Account {
            nonce: typed::<U64>(&expected["nonce"]).to(),
            balance: typed(&expected["balance"]),
            storage_root: typed(&expected["storage_root"]),
            code_hash: typed(&expected["code_hash"]),
        });
        assert_eq!(state.account(address)?, account);
        for (slot, value) in expected["storage"].as_object().unwrap() {
            assert_eq!(state.storage(address, slot.parse().unwrap())?, typed::<U256>(value));
        }
    }
    for expected in list(&vector["expected"]["calls"]) {
        let output =
            state.call(&Call::new(typed(&expected["to"]), typed::<Bytes>(&expected["data"])));
        match expected.get("returns") {
            Some(data) => assert_eq!(output?, Output::Returned(typed(data))),
            None => assert!(matches!(output, Err(Stop::Incomplete(_))), "{output:?}"),
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs MCP3_VECTORS"]
fn every_real_witness_shows_what_is_expected_and_not_without_any_one_piece() {
    let files: Vec<_> = fs::read_dir(folder().join("witnesses")).unwrap().collect();
    assert_eq!(files.len(), 5);
    for file in files {
        let vector = read(file.unwrap().path());
        let mut pieces: BTreeSet<Bytes> = typed(&vector["codes"]);
        pieces.insert(typed(&vector["header_rlp"]));
        for proof in list(&vector["proofs"]) {
            let slots = list(&proof["storageProof"]).iter().map(|slot| &slot["proof"]);
            pieces.extend(slots.chain([&proof["accountProof"]]).flat_map(typed::<Vec<Bytes>>));
        }
        assert_eq!(shows(&vector, pieces.iter()), Ok(()));
        for lost in &pieces {
            let outcome = shows(&vector, pieces.iter().filter(|&piece| piece != lost));
            assert!(matches!(outcome, Err(Stop::Incomplete(_))), "{outcome:?}");
        }
    }
}
