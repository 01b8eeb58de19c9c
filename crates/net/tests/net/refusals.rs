use mcp3_net::rpc::Fault;
use proptest::prelude::*;
use serde_json::{Value, json};

fn classify(code: i64, message: &str) -> Fault {
    Fault::classify(code, message, &Value::Null)
}

#[test]
fn each_providers_range_error_is_known_with_its_hint() {
    for (code, message, hint) in [
        (
            -32602,
            "Log response size exceeded. this block range should work: [0x10, 0x1f]",
            Some(16),
        ),
        (-32600, "You can make eth_getLogs requests with up to a 500 block range.", Some(500)),
        (
            -32005,
            "query returned more than 10000 results. Try with this block range [0x0, 0x9].",
            Some(10),
        ),
        (-32602, "range 50000 exceeds limit of 10000", Some(10_000)),
        (-32614, "eth_getLogs is limited to a 10,000 range", Some(10_000)),
        (-32600, "block range is too wide", None),
        (-32047, "Invalid eth_getLogs request. Max range: 800", Some(800)),
        (-32602, "exceed maximum block range 5000", Some(5000)),
        (-32602, "query exceeds max results 20000, retry with the range 100-149", Some(50)),
        (-32602, "query block range exceeds server limit", None),
        (-32005, "Too many logs requested", None),
        (-32005, "Requested range exceeds maximum RPC range limit", None),
        (-32000, "backend response too large", None),
        (-32000, "logs matched by query exceeds limit of 10000", None),
        (-32000, "requested too many blocks from 0 to 9999, maximum is set to 2048", Some(2048)),
        (35, "ranges over 10000 blocks are not supported", Some(10_000)),
        (-32602, "this block range should work: [0x20, 0x10]", None),
    ] {
        let fault = classify(code, message);
        assert!(
            matches!(fault, Fault::TooMuch { blocks, .. } if blocks == hint),
            "{message}: {fault:?}"
        );
    }
    let in_data =
        Fault::classify(-32602, "invalid params", &json!("Query returned more than 20000 results"));
    assert!(matches!(in_data, Fault::TooMuch { .. }), "{in_data:?}");
}

#[test]
fn the_same_code_can_mean_slow_down() {
    for (code, message) in [
        (-32005, "project ID request rate exceeded"),
        (-32005, ""),
        (429, ""),
        (-32000, "daily request count exceeded"),
    ] {
        assert!(matches!(classify(code, message), Fault::RateLimited(_)), "{message}");
    }
}

#[test]
fn a_node_that_lacks_a_block_is_not_asking_for_less() {
    for message in [
        "block range extends beyond current head block",
        "invalid block range params",
        "pruned history unavailable",
        "missing trie node",
    ] {
        assert!(matches!(classify(-32602, message), Fault::Missing(_)), "{message}");
    }
}

#[test]
fn a_contracts_own_words_are_never_taken_for_the_nodes() {
    let fault = Fault::classify(3, "execution reverted: rate limit", &json!("0x1234"));
    assert!(matches!(fault, Fault::Reverted { data, .. } if data[..] == [0x12, 0x34]));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn a_hinted_range_counts_both_ends(from in any::<u64>(), to in any::<u64>()) {
        let fault = classify(-32005, &format!("Try with this block range [{from:#x}, {to:#x}]"));
        let width = to.checked_sub(from).and_then(|width| width.checked_add(1));
        prop_assert!(matches!(fault, Fault::TooMuch { blocks, .. } if blocks == width), "{:?}", fault);
    }

    #[test]
    fn no_message_forges_a_log_line(message in any::<Vec<char>>()) {
        prop_assert!(!classify(0, &String::from_iter(message)).to_string().contains(char::is_control));
    }
}
