//! A signed MCO for the other modules to alter and judge.

use alloy_dyn_abi::TypedData;
use alloy_primitives::B256;
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use mcp3_mco::{Claims, DEFAULT_LIFETIME, Draft, Invalid, Mco, Policy, Subject, VerifiedMco};
use proptest::{prelude::ProptestConfig, test_runner::RngSeed};
use serde_json::{Value, json};

pub(crate) const NOW: u64 = 1_790_000_000;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

pub(crate) fn key(byte: u8) -> PrivateKeySigner {
    PrivateKeySigner::from_bytes(&B256::with_last_byte(byte)).unwrap()
}

pub(crate) fn gateway() -> PrivateKeySigner {
    key(1)
}

pub(crate) fn wallet() -> PrivateKeySigner {
    key(2)
}

pub(crate) fn claims() -> Claims {
    let mut claims = Claims::new(Subject::pkh(1, wallet().address()), NOW, NOW + DEFAULT_LIFETIME);
    claims.permissions = vec!["read.dao".into(), "read.profile".into()];
    claims
}

pub(crate) fn draft(claims: Claims) -> Draft {
    Draft::new(1, claims)
        .with_section("profile", "profile-mcp", B256::repeat_byte(0xbb), json!({ "ens": "a.eth" }))
        .unwrap()
        .with_section("dao", "dao-voting", B256::repeat_byte(0xaa), json!({ "voting_power": 12.5 }))
        .unwrap()
}

pub(crate) fn sign(draft: Draft, key: &PrivateKeySigner) -> Mco {
    let signature = key.sign_hash_sync(&draft.digest()).unwrap();
    draft.into_mco(key.address(), signature)
}

pub(crate) fn mco() -> Mco {
    sign(draft(claims()), &gateway())
}

pub(crate) fn document() -> Value {
    json!(mco())
}

pub(crate) fn policy() -> Policy {
    Policy::at(NOW).trusting([gateway().address()])
}

pub(crate) fn judge(document: &Value) -> Result<VerifiedMco, Invalid> {
    Mco::parse(document.to_string().as_bytes())?.verify(&policy())
}

/// The document with the sections at `places` withheld, their hashes worked out by alloy.
pub(crate) fn withhold(mco: &Mco, places: impl IntoIterator<Item = usize>) -> Value {
    let mut document = json!(mco);
    for place in places {
        let mut typed: TypedData = serde_json::from_value(mco.typed_data().unwrap()).unwrap();
        typed.primary_type = "Section".into();
        typed.message = typed.message["sections"][place].take();
        let name = typed.message["name"].as_str().unwrap();
        document["context"].as_object_mut().unwrap().remove(name).unwrap();
        document["proof"]["sections"][place] = json!({ "hash": typed.hash_struct().unwrap() });
    }
    document
}

#[track_caller]
pub(crate) fn assert_refused<T: std::fmt::Debug>(
    result: Result<T, Invalid>,
    code: &str,
    says: &str,
) {
    let invalid = result.unwrap_err();
    assert_eq!(invalid.code(), code, "{invalid}");
    assert!(invalid.to_string().contains(says), "{invalid}");
}
