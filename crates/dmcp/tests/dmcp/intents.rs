use alloy_primitives::{Address, I256, U256};
use alloy_sol_types::{SolCall, SolValue, sol};
use mcp3_dmcp::{Document, IntentError, Readings, Template, UnsignedTransaction};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::document;

sol! {
    function transfer(address to, uint256 amount);
    function mixed(int8 delta, bytes2 tag, (bool, string) pair, uint16[] shares);
}

const TOKEN: &str = "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48";

fn erc20() -> Template {
    let schema =
        Document::parse(include_bytes!("../../../../schemas/erc20-mcp.json")).expect("a schema");
    schema.template().expect("a valid template").expect("a template")
}

/// Sends `amount` of a token that reports `on_chain` decimals, in an intent that states `stated`.
fn send(
    amount: &str,
    stated: Option<u8>,
    on_chain: Option<u8>,
) -> Result<UnsignedTransaction, IntentError> {
    let mut intent = json!({ "token": TOKEN, "to": Address::repeat_byte(1), "amount": amount });
    if let Some(decimals) = stated {
        intent["decimals"] = decimals.into();
    }
    let answers = on_chain.map(|decimals| U256::from(decimals).abi_encode().into());
    let readings: Readings = erc20().reads(&intent)?.into_iter().zip(answers).collect();
    erc20().build(&intent, 1, &readings)
}

#[test]
fn the_token_has_the_last_word_on_its_decimals() {
    for (stated, on_chain) in [(None, Some(6)), (Some(6), Some(6)), (Some(6), None)] {
        assert_eq!(send("5", stated, on_chain).unwrap().arguments[1], "5000000");
    }
    assert_eq!(
        send("5", Some(18), Some(6)).unwrap_err().to_string(),
        r#"at "/decimals", the token has 6 decimals, not 18"#
    );
    assert!(send("5", None, None).unwrap_err().message.contains("must be given"));
}

#[test]
fn an_amount_is_sent_exactly_or_refused() {
    assert_eq!(send("1.50000000", Some(6), None).unwrap().arguments[1], "1500000");
    for (amount, cause) in [
        ("0.0000001", "7 decimal places"),
        ("-1", "does not fit"),
        ("1e6", "digits"),
        ("1,5", "digits"),
        (".5", "digits"),
        (&"9".repeat(72), "256 bits"),
    ] {
        let error = send(amount, Some(6), None).unwrap_err();
        assert!(error.pointer == "/amount" && error.message.contains(cause), "{error}");
    }
}

#[test]
fn any_function_can_be_described() {
    let arguments = ["/delta", "/tag", "/pair", "/shares"].map(|from| json!({ "from": from }));
    let schema = json!({ "x-dmcp": { "transaction": {
        "chain_id": { "const": 10 },
        "to": { "const": TOKEN },
        "value": { "from": "/ether", "decimals": { "const": 18 } },
        "function": "mixed(int8, bytes2, (bool, string), uint16[])",
        "arguments": arguments,
    }}});
    let template = document(&schema).template().unwrap().unwrap();
    let intent = json!({ "delta": -128, "tag": "0xbeef", "pair": [true, "é"], "shares": [1, "65535"], "ether": "0.5" });
    let built = template.build(&intent, 1, &Readings::new()).unwrap();
    let call = mixedCall {
        delta: -128,
        tag: [0xbe, 0xef].into(),
        pair: (true, "é".into()),
        shares: vec![1, 65535],
    };
    assert_eq!(
        (built.chain_id, &built.data[..], built.value),
        (10, &call.abi_encode()[..], U256::from(5 * 10u64.pow(17)))
    );

    let wrong: [(&str, Value); 5] = [
        ("delta", json!(128)),
        ("delta", json!(I256::MIN.to_string())),
        ("tag", json!("0xbe")),
        ("pair", json!([true])),
        ("shares", json!([0.5])),
    ];
    for (name, value) in wrong {
        let mut intent = intent.clone();
        intent[name] = value;
        assert_eq!(
            template.build(&intent, 1, &Readings::new()).unwrap_err().pointer,
            format!("/{name}")
        );
    }
}

#[test]
fn a_faulty_annotation_is_named() {
    for (transaction, cause) in [
        (json!({ "to": { "from": "/a" }, "function": "f(uint8)" }), "takes 1 arguments"),
        (json!({ "to": { "from": "a" }, "function": "f()" }), "JSON pointer"),
        (json!({ "to": { "from": "/a" }, "function": "f()", "gas": 1 }), "unknown field `gas`"),
        (
            json!({ "to": { "from": "/a" }, "function": "f(uint7)", "arguments": [{ "const": 1 }] }),
            "uint7",
        ),
    ] {
        let error =
            document(&json!({ "x-dmcp": { "transaction": transaction } })).template().unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, ..crate::seeded() })]

    #[test]
    fn every_balance_can_be_sent_to_the_last_unit(bytes in any::<[u8; 32]>(), shift in 0..256usize, decimals in 1..=77u8) {
        let amount = U256::from_be_bytes(bytes) >> shift;
        let written = alloy_primitives::utils::format_units(amount, decimals).unwrap();
        let expected = transferCall { to: Address::repeat_byte(1), amount }.abi_encode();
        prop_assert_eq!(send(&written, None, Some(decimals)).unwrap().data, expected);
        let excess = format!("{written}1");
        prop_assert!(send(&excess, None, Some(decimals)).is_err());
    }
}
