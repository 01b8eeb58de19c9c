use mcp3_mco::{Invalid, Mco, VerifiedMco};
use serde_json::{Value, json};

use crate::sample::*;

/// Judges the sample with `value` at `pointer`, which may be a new key.
fn with(pointer: &str, value: Value) -> Result<VerifiedMco, Invalid> {
    let mut document = document();
    match document.pointer_mut(pointer) {
        Some(place) => *place = value,
        None => {
            let (parent, key) = pointer.rsplit_once('/').unwrap();
            document.pointer_mut(parent).unwrap()[key] = value;
        }
    }
    judge(&document)
}

fn without(pointer: &str) -> Result<VerifiedMco, Invalid> {
    let mut document = document();
    let (parent, key) = pointer.rsplit_once('/').unwrap();
    document.pointer_mut(parent).unwrap().as_object_mut().unwrap().remove(key).unwrap();
    judge(&document)
}

fn with_text(from: &str, to: &str) -> Result<VerifiedMco, Invalid> {
    let text = document().to_string();
    assert!(text.contains(from));
    Mco::parse(text.replacen(from, to, 1).as_bytes())?.verify(&policy())
}

#[test]
fn unknown_key_is_unsigned_at_every_level_even_when_null() {
    for (pointer, says) in [
        ("/role", "\"role\" in the document"),
        ("/Subject", "\"Subject\" in the document"),
        ("/context/vcp", "\"vcp\" in context"),
        ("/proof/note", "\"note\" in proof"),
        ("/proof/domain/verifyingContract", "in proof.domain"),
        ("/proof/claims/account", "in proof.claims"),
        ("/proof/sections/1/body", "in proof.sections[1]"),
    ] {
        assert_refused(with(pointer, json!("admin")), "unsigned_content", says);
        assert_refused(with(pointer, Value::Null), "unsigned_content", says);
    }
}

#[test]
fn withheld_section_cannot_be_named_or_shown() {
    let mut named = withhold(&mco(), [0]);
    named["proof"]["sections"][0]["name"] = json!("kyc");
    assert_refused(judge(&named), "unsigned_content", "\"name\" in proof.sections[0]");

    let mut shown = withhold(&mco(), [0]);
    shown["context"]["dao"] = document()["context"]["dao"].take();
    assert_refused(judge(&shown), "unsigned_content", "\"dao\" in context");
}

#[test]
fn top_level_copy_is_optional_and_must_equal_its_claim() {
    for key in ["version", "subject", "timestamp", "permissions"] {
        without(&format!("/{key}")).unwrap();
    }
    for (key, claim) in document()["proof"]["claims"].as_object().unwrap() {
        with(&format!("/{key}"), claim.clone()).unwrap();
        assert_refused(with(&format!("/{key}"), Value::Null), "copy_mismatch", key);
    }
    let same_account = json!(wallet().address());
    assert_refused(with("/subject", same_account), "copy_mismatch", "subject");
    let reordered = json!(["read.profile", "read.dao"]);
    assert_refused(with("/permissions", reordered), "copy_mismatch", "permissions");
}

#[test]
fn absent_audience_or_nonce_is_empty_but_null_is_refused() {
    for pointer in ["/proof/claims/audience", "/proof/claims/nonce"] {
        without(pointer).unwrap();
        assert_refused(with(pointer, Value::Null), "malformed", "must be a string");
    }
}

#[test]
fn bad_field_is_named_with_its_cause() {
    let miscased = gateway().address().to_string().replacen('E', "e", 1);
    for (pointer, value, code, says) in [
        ("", json!([]), "malformed", "the document must be an object"),
        ("", json!({ "mco": document() }), "malformed", "\"mco\" key"),
        ("/context", Value::Null, "malformed", "context must be an object"),
        ("/proof/type", json!("zkProof"), "unsupported_proof", "\"zkProof\""),
        ("/proof/signer", json!(miscased), "malformed", "checksum"),
        ("/proof/signature", json!("0x00"), "malformed", "130 hex digits"),
        ("/proof/domain", json!(["MCP3 Gateway", "1.0", 1]), "malformed", "must be an object"),
        ("/proof/domain/name", json!("Other"), "wrong_domain", "\"Other\""),
        ("/proof/domain/version", json!("1"), "wrong_domain", "must be \"1.0\""),
        ("/proof/domain/chainId", json!("1"), "malformed", "proof.domain.chainId"),
        ("/proof/domain/chainId", json!(10), "chain_mismatch", "is 10"),
        ("/proof/claims", json!({ "version": "0.2", "x": 1 }), "unsupported_version", "\"0.2\""),
        ("/proof/claims/subject", json!("a.eth"), "bad_subject", "\"a.eth\""),
        ("/proof/claims/expires", json!(-1), "malformed", "proof.claims.expires"),
        ("/proof/claims/expires", json!(1_790_000_300.5), "malformed", "a whole number"),
        ("/proof/claims/permissions/1", json!(1), "malformed", "permissions[1] must be a string"),
        ("/proof/sections", json!({}), "malformed", "proof.sections must be an array"),
        ("/proof/sections/0/salt", json!("aa".repeat(32)), "malformed", "sections[0].salt"),
        ("/proof/sections/0/hash", Value::Null, "malformed", "sections[0].hash"),
        ("/proof/sections/1/name", json!("dao"), "repeated_section", "\"dao\""),
    ] {
        assert_refused(with(pointer, value), code, says);
    }
    assert_refused(without("/proof/claims"), "malformed", "proof.claims is missing");
    assert_refused(without("/context/dao"), "missing_section", "\"dao\"");
}

#[test]
fn sections_must_be_in_order_across_a_withheld_one() {
    let listed = &document()["proof"]["sections"];
    let swapped = json!([listed[1], { "hash": listed[0]["salt"] }, listed[0]]);
    assert_refused(with("/proof/sections", swapped), "section_order", "\"dao\"");
}

#[test]
fn json_with_two_readings_is_refused() {
    let repeated = with_text(r#""ens":"#, r#""\u0065ns":"other.eth","ens":"#);
    assert_refused(repeated, "bad_json", "duplicate key \"ens\"");
    assert_refused(with_text("12.5", "9007199254740993"), "bad_json", "as a double");
    assert_refused(with_text("}]}}", "}]}} {}"), "bad_json", "trailing");
}

#[test]
fn rounded_integer_is_refused_in_a_value_too() {
    let mut document = document();
    document["context"]["dao"]["voting_power"] = json!((1_u64 << 53) + 1);
    assert_refused(Mco::from_value(document), "bad_section", "as a double");
}

/// serde_json's own `Value` reader would swap such an object for the JSON inside its string.
#[test]
fn serde_private_key_does_not_disguise_a_body() {
    let disguised = json!({ "$serde_json::private::RawValue": r#"{"ens":"a.eth"}"# });
    assert_refused(with("/context/profile", disguised), "bad_signature", "changed");
}

#[test]
fn spelling_does_not_matter() {
    with_text("12.5", "1.250e1").unwrap();
    with_text("a.eth", r"\u0061.eth").unwrap();
    with_text(&"aa".repeat(32), &"AA".repeat(32)).unwrap();
    with("/proof/signer", json!(gateway().address().to_string().to_lowercase())).unwrap();

    let mut sorted = document();
    sorted.sort_all_objects();
    let saved = format!("\u{feff}{sorted:#}\n").replace('\n', "\r\n");
    let utf16: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [saved.as_bytes(), &utf16] {
        assert_eq!(json!(Mco::parse(bytes).unwrap()), document());
    }
}

#[test]
fn reason_escapes_and_shortens_a_strangers_text() {
    let hostile = format!("\u{1b}[2J\n\u{202e}valid{}", "x".repeat(5000));
    let as_value = [
        "/proof/type",
        "/proof/signer",
        "/proof/domain/name",
        "/proof/claims/version",
        "/proof/claims/subject",
        "/proof/sections/0/name",
        "/proof/sections/1/name",
    ];
    let results = as_value.map(|pointer| with(pointer, json!(hostile)));
    for result in results.into_iter().chain([with(&format!("/{hostile}"), json!(1))]) {
        let reason = result.unwrap_err().to_string();
        assert!(reason.len() < 400 && !reason.contains(['\u{1b}', '\n', '\u{202e}']), "{reason}");
    }
}
