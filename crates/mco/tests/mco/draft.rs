use alloy_primitives::B256;
use mcp3_input::json::MAX_BYTES;
use mcp3_mco::{Claims, Draft, Invalid, Mco, Subject};
use serde_json::{Value, json};

use crate::sample::*;

fn with_body(body: Value) -> Result<Draft, Invalid> {
    Draft::new(1, claims()).with_section("wallet", "wallet-mcp", B256::ZERO, body)
}

fn assert_verifies(draft: Draft) {
    judge(&json!(sign(draft, &gateway()))).unwrap();
}

/// The signature is viem's, for the same key and content.
#[test]
fn document_has_the_published_layout() {
    let subject = "did:pkh:eip155:1:0x2B5AD5c4795c026514f8317c7a215E218DcCD6cF";
    let expected = json!({
        "version": "0.1",
        "subject": subject,
        "timestamp": 1_790_000_000,
        "permissions": ["read.dao", "read.profile"],
        "context": { "dao": { "voting_power": 12.5 }, "profile": { "ens": "a.eth" } },
        "proof": {
            "type": "EIP712Signature",
            "signer": "0x7E5F4552091A69125d5DfCb7b8C2659029395Bdf",
            "signature": "0x53f51cd8a080e8924aace6d0b12b92ae815f862c29b4bd4fe656fb2dc53dc8583c378f15dd3849d8384bb601ced67410a237517c6ace1bc3739a53a14ff49d361c",
            "domain": { "name": "MCP3 Gateway", "version": "1.0", "chainId": 1 },
            "claims": {
                "version": "0.1",
                "subject": subject,
                "timestamp": 1_790_000_000,
                "expires": 1_790_000_300,
                "audience": "",
                "nonce": "",
                "permissions": ["read.dao", "read.profile"],
            },
            "sections": [
                { "name": "dao", "schema": "dao-voting", "salt": format!("0x{}", "aa".repeat(32)) },
                { "name": "profile", "schema": "profile-mcp", "salt": format!("0x{}", "bb".repeat(32)) },
            ],
        },
    });
    assert_eq!(serde_json::to_string(&mco()).unwrap(), expected.to_string());
}

#[test]
fn typed_data_declares_the_domain_type() {
    assert_eq!(
        mco().typed_data().unwrap()["types"]["EIP712Domain"],
        json!([
            { "name": "name", "type": "string" },
            { "name": "version", "type": "string" },
            { "name": "chainId", "type": "uint256" },
        ])
    );
}

#[test]
fn body_is_signed_in_rfc_8785_form() {
    let body = json!({ "\u{fb33}": 1.0, "😀": [1e21, 1e-7, -0.0], "a": "\u{1f}\u{2028}/é" });
    let typed = sign(with_body(body).unwrap(), &gateway()).typed_data().unwrap();
    assert_eq!(
        typed["message"]["sections"][0]["body"],
        "{\"a\":\"\\u001f\u{2028}/é\",\"😀\":[1e+21,1e-7,0],\"\u{fb33}\":1}"
    );
}

#[test]
fn section_names_sort_by_utf_16_code_units() {
    let add = |draft: Draft, name| draft.with_section(name, "s", B256::ZERO, json!({})).unwrap();
    let draft = ["\u{fb33}", "a", "😀", "Z"].into_iter().fold(Draft::new(1, claims()), add);
    let document = json!(sign(draft, &gateway()));
    let listed = document["proof"]["sections"].as_array().unwrap().iter();
    assert_eq!(
        listed.map(|entry| &entry["name"]).collect::<Vec<_>>(),
        ["Z", "a", "😀", "\u{fb33}"]
    );
    judge(&document).unwrap();
}

#[test]
fn repeated_name_is_refused() {
    let again = draft(claims()).with_section("dao", "other", B256::ZERO, json!({}));
    assert_refused(again, "repeated_section", "\"dao\"");
}

#[test]
fn integer_that_a_double_would_change_is_refused() {
    let limit = 1_i64 << 53;
    for number in [json!(limit + 1), json!(-limit - 1), json!(u64::MAX), json!(1_u64 << 63)] {
        assert_refused(with_body(json!({ "a": [number] })), "bad_section", "as a string");
    }
    assert_verifies(with_body(json!([limit, -limit, 10_u64.pow(18), 1.2345e30])).unwrap());
}

#[test]
fn body_may_nest_as_deep_as_a_verifier_reads_and_no_deeper() {
    let nested = |depth| (0..depth).fold(json!(0), |inner, _| json!([inner]));
    assert_verifies(with_body(nested(62)).unwrap());
    assert_refused(with_body(nested(63)), "bad_section", "62 deep");
}

#[test]
fn largest_accepted_draft_is_one_that_a_verifier_reads() {
    let chain_id = (1 << 53) - 1;
    let mut claims = Claims::new(Subject::pkh(chain_id, wallet().address()), NOW, NOW);
    claims.permissions = vec!["\n".repeat(1000)];
    let base = Draft::new(chain_id, claims)
        .with_section("\n".repeat(1000), "s", B256::ZERO, json!(vec![1.0; 1000]))
        .unwrap();
    let fill = |bytes| base.clone().with_section("z", "s", B256::ZERO, json!("x".repeat(bytes)));
    let length = |draft| serde_json::to_vec(&sign(draft, &gateway())).unwrap().len();

    let room = MAX_BYTES - length(fill(0).unwrap());
    assert_refused(fill(room + 1), "bad_section", "1 MiB");
    assert_verifies(fill(room - 512).unwrap());
}

#[test]
fn inconsistent_claims_never_verify_even_without_parsing() {
    let verify = |change: fn(&mut Claims)| {
        let mut claims = claims();
        change(&mut claims);
        let mco = sign(draft(claims), &gateway());
        let parsed = Mco::from_value(json!(mco)).unwrap_err();
        mco.verify(&policy()).inspect_err(|direct| assert_eq!(direct.code(), parsed.code()))
    };
    assert_refused(verify(|c| c.version = "0.2".into()), "unsupported_version", "\"0.2\"");
    assert_refused(verify(|c| c.timestamp = c.expires + 1), "expires_before_timestamp", "before");
    assert_refused(verify(|c| c.expires = 1 << 53), "malformed", "expires must be below 2^53");
    let on_base = verify(|c| c.subject = Subject::pkh(8453, wallet().address()));
    assert_refused(on_base, "chain_mismatch", "chain 8453");
}
