use alloy_primitives::{Address, U256, hex};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::json;

use super::*;

const USDC: &str = "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48";

fn parsed(value: Value) -> Rule {
    value.try_into().unwrap()
}

fn view_call(function: &str, arguments: Value) -> ViewCall {
    let rule = parsed(json!({ "to": USDC, "function": function, "arguments": arguments }));
    let Condition::Call(call) = rule.leaves()[0].1.condition.clone() else { panic!("{rule}") };
    call
}

#[test]
fn the_canonical_form_has_lower_case_a_chain_and_no_needless_zeros() {
    let rule = parsed(json!({ "any": [
        { "min": "0100.500", "token": USDC },
        { "not": { "nft": USDC, "id": 7, "chain_id": 10, "block": 5 } },
    ] }));
    let usdc = USDC.to_lowercase();
    let expected = format!(
        r#"{{"any":[{{"chain_id":1,"min":"100.5","token":"{usdc}"}},{{"not":{{"block":5,"chain_id":10,"id":"7","nft":"{usdc}"}}}}]}}"#
    );
    assert_eq!(rule.on_chain(1).to_string(), expected);
    assert_eq!(rule.hash(1), keccak256(expected));
    assert_eq!(rule.scopes(), [Scope::Nft, Scope::Tokens].into());
}

#[test]
fn each_mistake_is_named_with_its_place() {
    let ens = json!({ "has": "ens" });
    let deep = (0..8).fold(ens.clone(), |rule, _| json!({ "not": rule }));
    let call =
        |function, arguments| json!({ "to": USDC, "function": function, "arguments": arguments });
    for (rule, pointer, cause) in [
        (json!([ens]), "", "put a list of rules under"),
        (json!("ens"), "", "expected an object"),
        (json!({}), "", "found nothing"),
        (json!({ "Token": USDC }), "", "in lower case"),
        (json!({ "all": [] }), "/all", "one rule or more"),
        (json!({ "all": [ens], "chain_id": 1 }), "", "put it in each leaf"),
        (json!({ "any": [ens, { "token": USDC }] }), "/any/1/min", "missing"),
        (json!({ "token": USDC, "min": 100 }), "/min", "decimal string"),
        (json!({ "token": USDC, "min": "1e3" }), "/min", "decimal string"),
        (json!({ "token": USDC, "min": "-1" }), "/min", "decimal string"),
        (json!({ "token": "USDC", "min": "1" }), "/token", "the token's address"),
        (json!({ "token": USDC, "nft": USDC }), "", "both `token` and `nft`"),
        (json!({ "nft": USDC.replace('b', "B") }), "/nft", "checksum"),
        (json!({ "nft": USDC, "min": "0.5" }), "/min", "whole number"),
        (json!({ "nft": USDC, "chainId": 1 }), "", "unknown member \"chainId\""),
        (json!({ "nft": USDC, "block": null }), "/block", "whole number"),
        (json!({ "not": { "nft": USDC, "delegated": "true" } }), "/not/delegated", "no quotes"),
        (json!({ "attester": USDC, "schema": "0x01" }), "/schema", "64 hex digits"),
        (json!({ "has": "lens" }), "/has", "farcaster"),
        (call("stakeOf", json!([])), "/function", "expected a signature"),
        (call("f(Pool)", json!([1])), "/function", "not a Solidity type"),
        (call("name() returns (string)", json!([])), "/function", "not string"),
        (call("f(address)", json!([])), "/arguments", "takes 1"),
        (call("f(bool,uint8)", json!([true, 256])), "/arguments/1", "does not fit"),
        (call("f(uint256)", json!([1u64 << 60])), "/arguments/0", "in quotes"),
        (call("f(string)", json!(["0xAB"])), "/arguments", "lower case"),
        (call("f(uint8[])", json!([vec![1; 80]])), "/arguments", "2 KiB"),
        (json!({ "all": vec![ens; 33] }), "/all/32", "32 leaves"),
        (deep, &"/not".repeat(8), "8 levels"),
    ] {
        let error = Rule::try_from(rule.clone()).unwrap_err();
        assert!(error.pointer == pointer && error.cause.contains(cause), "{rule}: {error}");
    }
}

#[test]
fn the_account_goes_wherever_it_is_named() {
    let account = Address::repeat_byte(0xab);
    let call =
        view_call("function balanceOf(address owner) view returns (uint)", json!(["$account"]));
    assert_eq!(
        call.calldata(account).unwrap(),
        [&hex!("70a08231")[..], &account.into_word()[..]].concat()
    );
    let nested = view_call("f((uint8,address[]))", json!([[1, ["$account"]]]));
    assert!(nested.calldata(account).unwrap().ends_with(&account[..]));
}

#[test]
fn a_negative_number_an_empty_list_or_a_short_answer_is_never_enough() {
    let met = |function, output: &[u8]| view_call(function, json!([])).is_met_by(output).ok();
    let minus_one = U256::MAX.to_be_bytes::<32>();
    assert_eq!(met("f()", &minus_one), None);
    assert_eq!(met("f() returns (int128)", &minus_one), Some(false));
    assert_eq!(met("f() returns (uint256)", &minus_one), Some(true));

    let empty_list = [U256::from(32).to_be_bytes::<32>(), [0; 32]].concat();
    assert_eq!(met("f()", &empty_list), None);
    assert_eq!(met("f() returns (uint256, uint256)", &empty_list), Some(true));
    assert_eq!(met("f()", &empty_list[..32]), Some(true));
    assert_eq!(met("f()", &[1; 31]), None);
}

fn any_leaf() -> impl Strategy<Value = Value> {
    prop_oneof![
        "[0-9]{1,3}(\\.[0-9]{1,3})?".prop_map(|min| json!({ "token": USDC, "min": min })),
        any::<u32>().prop_map(|id| json!({ "nft": USDC, "id": id, "block": 3 })),
        Just(json!({ "governor": USDC, "chain_id": 10 })),
        Just(json!({ "has": "ENS" })),
        Just(json!({ "attester": USDC, "schema": B256::repeat_byte(0xaa), "data": "0xAB" })),
        Just(
            json!({ "to": USDC, "function": "f(address,address)", "arguments": ["$account", USDC] })
        ),
    ]
}

/// At most 27 leaves.
fn any_rule() -> impl Strategy<Value = Value> {
    any_leaf().prop_recursive(3, 27, 3, |part| {
        prop_oneof![
            prop::collection::vec(part.clone(), 1..4).prop_map(|parts| json!({ "all": parts })),
            prop::collection::vec(part.clone(), 1..4).prop_map(|parts| json!({ "any": parts })),
            part.prop_map(|part| json!({ "not": part })),
        ]
    })
}

/// Two-valued logic on the JSON itself.
fn plainly(rule: &Value, leaves: &mut impl Iterator<Item = bool>) -> bool {
    let mut parts = |name| -> Option<Vec<bool>> {
        Some(rule.get(name)?.as_array()?.iter().map(|part| plainly(part, leaves)).collect())
    };
    if let Some(parts) = parts("all") {
        return !parts.contains(&false);
    }
    if let Some(parts) = parts("any") {
        return parts.contains(&true);
    }
    match rule.get("not") {
        Some(part) => !plainly(part, leaves),
        None => leaves.next().unwrap(),
    }
}

fn any_json() -> impl Strategy<Value = Value> {
    let names = "all|any|not|token|nft|min|id|has|to|function|arguments|block|x";
    let scalar = prop_oneof![
        any::<i64>().prop_map(Value::from),
        "\\$account|native|f\\([a-z0-9\\[\\](),]{0,12}\\)|0x[0-9a-f]{40}|.{0,6}"
            .prop_map(Value::from),
    ];
    scalar.prop_recursive(4, 24, 4, move |part| {
        prop_oneof![
            prop::collection::vec(part.clone(), 0..3).prop_map(Value::from),
            prop::collection::vec((names, part), 0..4).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// No leaf appears twice, so three-valued logic must be exactly as sure as all the guesses together.
    #[test]
    fn the_answer_is_known_exactly_when_every_guess_at_the_unknown_leaves_agrees(
        json in any_rule(),
        truths in any::<[bool; 27]>(),
        hidden in prop::collection::btree_set(0..9usize, 0..6),
    ) {
        let mut leaves = truths.map(Answer::from);
        hidden.iter().for_each(|&leaf| leaves[leaf] = Answer::Unknown);
        let mut outcomes = BTreeSet::new();
        for guess in 0..1u32 << hidden.len() {
            let mut guessed = truths;
            for (bit, &leaf) in hidden.iter().enumerate() {
                guessed[leaf] = guess >> bit & 1 == 1;
            }
            outcomes.insert(plainly(&json, &mut guessed.into_iter()));
        }
        let expected = if outcomes.len() == 2 { Answer::Unknown } else { outcomes.contains(&true).into() };
        prop_assert_eq!(parsed(json).decide(&leaves), expected);
    }

    #[test]
    fn the_canonical_form_reads_back_as_itself(json in any_rule()) {
        let rule = parsed(json.clone());
        prop_assert!(rule.leaves().iter().all(|(pointer, _)| json.pointer(pointer).is_some()));
        let again: Rule = rule.on_chain(1).to_string().parse().unwrap();
        prop_assert_eq!(again.hash(2), rule.hash(1));
        prop_assert_eq!(again, rule.on_chain(1));
    }

    #[test]
    fn any_json_is_a_rule_or_is_refused_at_a_place_in_it(json in any_json()) {
        if let Err(error) = Rule::try_from(json.clone()) {
            let parent = error.pointer.rsplit_once('/').map_or("", |(parent, _)| parent);
            prop_assert!(json.pointer(parent).is_some(), "{error}");
        }
    }
}
