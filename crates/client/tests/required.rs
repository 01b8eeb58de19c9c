//! `Required`, on MCOs that a gateway's key has signed.

use alloy_primitives::{Address, B256};
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use mcp3_client::{Answer, Required, Rule, Unmet};
use mcp3_facts::Check;
use mcp3_mco::{Body, Claims, Draft, Mco, Subject};
use serde_json::json;

const HOLDER: Address = Address::repeat_byte(7);

fn gateway() -> PrivateKeySigner {
    PrivateKeySigner::from_slice(&[1; 32]).expect("it is a key")
}

fn rule(min: &str) -> Rule {
    json!({ "token": "native", "min": min }).try_into().expect("it is a rule")
}

/// A minute old, on chain 1.
fn signed(section: &str, body: &impl serde::Serialize) -> Mco {
    let now = std::time::UNIX_EPOCH.elapsed().expect("it is after 1970").as_secs();
    let mut claims = Claims::new(Subject::pkh(1, HOLDER), now - 60, now + 240);
    claims.audience = "club.example".into();
    claims.nonce = "n".into();
    let body = Body::of(body).expect("it is JSON");
    let draft = Draft::new(1, claims).with_body(section, "any", B256::ZERO, body).expect("it fits");
    let signature = gateway().sign_hash_sync(&draft.digest()).expect("the key signs");
    draft.into_mco(gateway().address(), signature)
}

fn required(account: Address, nonce: &str) -> Required {
    Required::new([gateway().address()], account, "club.example", nonce)
}

fn code<T>(result: Result<T, Unmet>) -> &'static str {
    match result {
        Ok(_) => "valid",
        Err(Unmet::Invalid(invalid)) => invalid.code(),
        Err(_) => "too_loose",
    }
}

#[test]
fn a_context_is_typed_and_every_requirement_is_enforced() {
    let mco = signed("wallet", &json!({ "address": HOLDER, "chain_id": 1 }));
    let context = required(HOLDER, "n").chain_id(1).max_age(200).context(&mco).unwrap();
    assert!(context.wallet.is_some() && context.dao.is_none());

    assert_eq!(code(required(Address::ZERO, "n").context(&mco)), "wrong_account");
    assert_eq!(code(required(HOLDER, "other").context(&mco)), "wrong_nonce");
    assert_eq!(code(required(HOLDER, "").context(&mco)), "too_loose");
    assert_eq!(code(required(HOLDER, "n").chain_id(10).context(&mco)), "wrong_chain");
    assert_eq!(code(required(HOLDER, "n").max_age(30).context(&mco)), "too_old");
}

#[test]
fn a_check_passes_only_as_a_yes_to_the_rule_on_a_chain_that_was_required() {
    let answered = |answer| signed("check", &Check::new(&rule("5"), 1, answer, Vec::new()));
    let on_chain = required(HOLDER, "n").chain_id(1);
    let yes = answered(Answer::Yes);
    assert_eq!(code(on_chain.check(&yes, &rule("5.0"))), "valid");
    assert_eq!(code(on_chain.check(&yes, &rule("6"))), "wrong_rule");
    assert_eq!(code(on_chain.check(&answered(Answer::No), &rule("5"))), "rule_not_met");
    assert_eq!(code(on_chain.check(&answered(Answer::Unknown), &rule("5"))), "answer_unknown");
    assert_eq!(code(required(HOLDER, "n").check(&yes, &rule("5"))), "too_loose");
}
