//! What the readers accept, refuse and preserve.

use mcp3_input::{json, label, text};
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::{Value, json};

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i32>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        ".*".prop_map(Value::from),
    ];
    leaf.prop_recursive(4, 32, 4, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..4).prop_map(Value::from),
            prop::collection::vec((".*", inner), 0..4).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn json_reads_the_same_in_every_encoding(value in any_json()) {
        let plain = json!([value]).to_string();
        let marked = format!("\u{feff}{plain}\r\n");
        let encodings: [Vec<u8>; 7] = [
            plain.clone().into(),
            marked.clone().into(),
            plain.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            plain.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for bytes in encodings {
            prop_assert_eq!(json::parse_exact(&bytes).unwrap(), json!([value]));
        }
    }

    #[test]
    fn reformatting_changes_only_the_layout(value in any_json()) {
        prop_assert_eq!(json::reformat(&format!("{value:#}"), false), value.to_string());
        prop_assert_eq!(json::reformat(&value.to_string(), true), format!("{value:#}"));
    }

    #[test]
    fn whatever_is_accepted_is_json(text in r#"[\[\]{}",:\\0-9e. -]{0,12}"#) {
        if let Ok(value) = json::parse_exact(text.as_bytes()) {
            prop_assert_eq!(value, serde_json::from_str::<Value>(&text).unwrap());
        }
    }

    #[test]
    fn labels_are_short_and_visible(text in any::<Vec<char>>(), max in 0..40usize) {
        let cleaned = label::clean(&String::from_iter(text), max);
        prop_assert!(cleaned.chars().count() <= max);
        prop_assert_eq!(label::escape(&cleaned), cleaned);
    }
}

#[test]
fn a_duplicate_key_is_named_however_it_is_spelt() {
    let error = json::parse(br#"{"x": {"a": 1, "\u0061": 2}}"#).unwrap_err();
    assert!(error.to_string().starts_with("duplicate key \"a\""), "{error}");
}

#[test]
fn nesting_and_size_stop_at_their_limits() {
    let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
    assert!(json::parse(nested(64).as_bytes()).is_ok());
    assert!(json::parse(nested(65).as_bytes()).unwrap_err().to_string().contains("64 deep"));

    let padded = |size| " ".repeat(size - 1) + "1";
    assert!(json::parse(padded(json::MAX_BYTES).as_bytes()).is_ok());
    let error = json::parse(padded(json::MAX_BYTES + 1).as_bytes()).unwrap_err();
    assert!(error.to_string().contains("1 MiB"));
}

#[test]
fn numbers_that_a_double_would_change_are_refused() {
    for kept in
        ["9007199254740992", "1e21", "123456789012345670000", "0.1", r#""\"9007199254740993""#]
    {
        assert!(json::parse_exact(kept.as_bytes()).is_ok(), "{kept}");
    }
    for changed in [
        "9007199254740993",
        "-9007199254740993",
        "9007199254740993.0",
        "100000000000000000001",
        "1e-999",
        "12.50000000000000000001",
    ] {
        assert!(json::parse(changed.as_bytes()).is_ok());
        let error = json::parse_exact(changed.as_bytes()).unwrap_err();
        assert!(matches!(error, json::JsonError::Inexact(_)), "{changed}");
    }
}

#[test]
fn a_code_page_or_cut_file_is_reported_not_guessed() {
    let error = text::decode(b"a\ncaf\xe9").unwrap_err();
    assert_eq!(error.to_string(), "byte 0xe9 on line 2 is not UTF-8; save the file as UTF-8");
    assert_eq!(text::decode(b"\xff\xfea\0b"), Err(text::DecodeError::Damaged("UTF-16")));
}

#[test]
fn labels_lose_hidden_characters_and_keep_emoji() {
    assert_eq!(label::clean("US\u{202e}DC\0\n \u{e0041}👨‍👩‍👧", 20), "USDC 👨‍👩‍👧");
    assert_eq!(label::clean("abcdef", 4), "abc…");
    assert_eq!(label::quote("a\n\u{1b}[0m"), r#""a\n\u{1b}[0m""#);
}
