use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use mcp3_dmcp::{Document, Reference, SignatureCheck, Stamp, version_of};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::document;

fn refusal(value: Value) -> String {
    Document::parse(value.to_string().as_bytes()).expect_err("a refusal").to_string()
}

#[test]
fn a_reference_leads_inside_to_an_id_or_to_a_cid() {
    let schema = json!({
        "$id": "https://schemas.example/root.json",
        "$defs": { "inner": { "$id": "inner.json" } },
        "allOf": [
            { "$ref": "#/$defs/inner" }, { "$ref": "inner.json" }, { "$ref": "https://schemas.example/root.json#/$defs/inner" },
            { "$ref": "dmcp:erc20-mcp@1.0.0#/$defs/address" }, { "$ref": "wallet-mcp" }, { "$ref": "ipfs://QmA/b.json" },
        ],
        "const": { "$ref": "https://only.data.example" },
    });
    let expected = [
        Reference::Id("erc20-mcp@1.0.0".into()),
        Reference::Id("wallet-mcp".into()),
        Reference::Ipfs("ipfs://QmA/b.json".into()),
    ];
    assert_eq!(document(&schema).references(), expected);
}

#[test]
fn any_other_reference_is_refused_wherever_it_hides() {
    for target in
        ["https://other.example/s.json", "file:///etc/hostname", "../up.json", "//other.example/s"]
    {
        let reference = json!({ "$ref": target });
        for schema in [
            reference.clone(),
            json!({ "properties": { "const": reference } }),
            json!({ "unknown": [reference] }),
        ] {
            assert!(refusal(schema).contains("may lead only"), "{target}");
        }
    }
    assert!(refusal(json!({ "$ref": "dmcp:a@latest" })).contains("name a version"));
    assert!(
        refusal(json!({ "$ref": "#/%65xamples/0", "examples": [{}] })).contains("points at data")
    );
    assert!(
        refusal(json!({ "$schema": "https://other.example/meta" })).contains("not a JSON Schema")
    );
}

#[test]
fn the_semantic_hash_ignores_prose_and_nothing_else() {
    let hash = |value| document(&value).summary().semantic_hash;
    let plain = hash(json!({ "type": "object", "properties": { "title": { "type": "string" } } }));
    let explained = json!({
        "properties": { "title": { "description": "b", "type": "string" } },
        "title": "a", "type": "object", "x-dmcp": { "tags": ["c"] },
    });
    assert_eq!(hash(explained), plain);
    assert_ne!(hash(json!({ "type": "object", "properties": {} })), plain);
    assert_ne!(
        hash(json!({ "x-dmcp": { "transaction": 1 } })),
        hash(json!({ "x-dmcp": { "transaction": 2 } }))
    );
    assert!(
        refusal(json!({ "x-dmcp": { "semantic_hash": plain } }))
            .contains("is not that of the document")
    );
}

#[test]
fn versions_order_by_number() {
    let ids = ["a@0.9", "a@1.0.0-rc.1", "a@1", "a@1.9.0", "a@1.10.0"];
    assert!(ids.map(|id| version_of(id).unwrap()).is_sorted_by(|a, b| a < b));
    assert_eq!(
        ["a", "a@latest", "a@01", "a@1.0.0.0", "a@1-rc"].map(version_of),
        [const { None }; 5]
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 32, ..crate::seeded() })]

    #[test]
    fn a_signature_holds_for_one_publisher_id_and_content(title in ".*", changelog in ".*", key in 1..=250u8) {
        let key = PrivateKeySigner::from_slice(&[key; 32]).unwrap();
        let mut stamp = Stamp::default();
        stamp.changelog = Some(changelog);
        let sealed = stamp.embed(&"a@1.2".parse().unwrap(), json!({ "title": title }).to_string().as_bytes()).unwrap();
        let signature = key.sign_hash_sync(&sealed.signing_hash()).unwrap();
        let mut signed: Value = serde_json::from_slice(&sealed.into_bytes(Some(signature))).unwrap();

        let check = |value: &Value, id: &str, publisher| document(value).summary().clone().take_signature(id.as_bytes(), publisher);
        prop_assert_eq!(&signed["x-dmcp"]["version"], "1.2.0");
        prop_assert_eq!(check(&signed, "a@1.2", key.address()), SignatureCheck::Valid);
        prop_assert_eq!(check(&signed, "b@1.2", key.address()), SignatureCheck::Invalid);
        prop_assert_eq!(check(&signed, "a@1.2", Default::default()), SignatureCheck::Invalid);
        signed["title"] = format!("{title}!").into();
        prop_assert_eq!(check(&signed, "a@1.2", key.address()), SignatureCheck::Invalid);
    }
}
