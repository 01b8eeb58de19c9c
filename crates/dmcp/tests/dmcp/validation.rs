use std::sync::atomic::{AtomicU32, Ordering};

use mcp3_dmcp::{Bundle, Reference, ValidateError, Validation};
use proptest::prelude::*;
use serde_json::{Map, Value, json};

use crate::document;

/// Time is counted in looks at the instance, so that no test depends on the machine's speed.
fn validate_bundle(bundle: &Bundle, instance: &Value) -> Result<Validation, ValidateError> {
    let looks = AtomicU32::new(0);
    bundle.validate(instance, move || looks.fetch_add(1, Ordering::Relaxed) > 1_000_000)
}

fn validate(schema: Value, instance: Value) -> Result<Validation, ValidateError> {
    validate_bundle(&Bundle::new(document(&schema)), &instance)
}

/// `levels` definitions, each made by `level` from a reference to the next.
fn chain(levels: usize, last: Value, level: impl Fn(Value) -> Value) -> Value {
    let link = |index: usize| json!({ "$ref": format!("#/$defs/{index}") });
    let mut definitions: Map<_, _> =
        (0..levels).map(|index| (index.to_string(), level(link(index + 1)))).collect();
    definitions.insert(levels.to_string(), last);
    json!({ "$defs": definitions, "$ref": "#/$defs/0" })
}

#[test]
fn each_failure_has_its_pointer() {
    let schema = json!({
        "required": ["id"],
        "properties": { "a/b": { "items": { "type": "integer" } }, "when": { "format": "date" } },
    });
    let verdict = validate(schema, json!({ "a/b": [1, "x", 3, null], "when": "soon" })).unwrap();
    let mut found: Vec<_> =
        verdict.errors.iter().map(|error| (&error.pointer[..], &error.keyword[..])).collect();
    found.sort_unstable();
    assert_eq!(
        found,
        [("", "required"), ("/a~1b/1", "type"), ("/a~1b/3", "type"), ("/when", "format")]
    );
    assert!(!verdict.valid && !verdict.truncated);
}

#[test]
fn references_resolve_to_the_added_documents_even_in_a_circle() {
    let mut bundle = Bundle::new(document(
        &json!({ "$id": "https://a.example/s", "items": { "$ref": "dmcp:base#/$defs/n" } }),
    ));
    let base = json!({ "$defs": { "n": { "$ref": "ipfs://QmCaseMatters" } } });
    let leaf = json!({ "type": ["integer", "array"], "items": { "$ref": "base#/$defs/n" } });
    for (reference, value) in [
        (Reference::Id("base".into()), base),
        (Reference::Ipfs("ipfs://QmCaseMatters".into()), leaf),
    ] {
        assert_eq!(bundle.missing(), Ok(Some(reference.clone())));
        bundle.add(reference, document(&value));
    }
    assert_eq!(bundle.missing(), Ok(None));
    assert!(validate_bundle(&bundle, &json!([1, [2]])).unwrap().valid);
    assert_eq!(validate_bundle(&bundle, &json!([1, ["x"]])).unwrap().errors[0].pointer, "/1/0");
}

#[test]
fn a_pattern_cannot_hang_validation() {
    let text = "a".repeat(10_000) + "!";
    assert!(!validate(json!({ "pattern": "^(a+)+$" }), json!(text)).unwrap().valid);

    for (schema, instance, cause) in [
        (json!({ "pattern": r"^(a+)+\1b" }), json!(text), "too many steps"),
        (json!({ "pattern": "((a{100}){100}){100}" }), json!(text), "too large"),
        (json!({ "pattern": "(a?){9000}b" }), json!(text), "too long for"),
        (
            json!({ "patternProperties": { "(a?){9000}b": false } }),
            json!({ &text: 1 }),
            "too long for",
        ),
    ] {
        let error = validate(schema, instance).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn references_that_double_at_each_level_are_stopped_or_answered() {
    for draft in
        ["https://json-schema.org/draft/2020-12/schema", "http://json-schema.org/draft-07/schema#"]
    {
        for (keyword, last) in [("allOf", true), ("anyOf", false), ("oneOf", false)] {
            let mut schema = chain(60, last.into(), |next| json!({ keyword: [next, next] }));
            schema["$schema"] = draft.into();
            match validate(schema, json!(1)) {
                Ok(verdict) => assert_eq!(verdict.valid, last, "{keyword}"),
                Err(error) => assert!(matches!(error, ValidateError::TooCostly(_)), "{error}"),
            }
        }
    }
}

#[test]
fn long_chains_of_references_do_not_overflow_the_stack() {
    let wrapped =
        |next| (0..20).fold(next, |inner, _| json!({ "allOf": [inner, { "minimum": 0 }] }));
    let schema = chain(1500, json!({ "items": { "$ref": "#/$defs/0" } }), wrapped);
    let nested = (0..60).fold(json!(1), |inner, _| json!([inner]));
    assert!(matches!(validate(schema, nested), Err(ValidateError::TooCostly(_))));
}

#[test]
fn a_flood_of_failures_is_cut_short() {
    for (items, listed) in [(500, 100), (30_000, 1)] {
        let verdict = validate(json!({ "items": false }), json!(vec![0; items])).unwrap();
        assert_eq!((verdict.valid, verdict.truncated, verdict.errors.len()), (false, true, listed));
    }
}

fn any_schema() -> impl Strategy<Value = Value> {
    let leaves = [
        json!(true),
        json!(false),
        json!({ "type": "string" }),
        json!({ "minimum": 2 }),
        json!({ "const": [] }),
        json!({ "pattern": "^a" }),
        json!({ "uniqueItems": true }),
        json!({ "required": ["a"] }),
    ];
    prop::sample::select(leaves.to_vec()).prop_recursive(3, 16, 2, |inner| {
        let single = prop::sample::select(vec![
            "not",
            "items",
            "contains",
            "propertyNames",
            "additionalProperties",
            "unevaluatedItems",
        ]);
        let many = prop::sample::select(vec!["allOf", "anyOf", "oneOf", "prefixItems"]);
        prop_oneof![
            (single, inner.clone()).prop_map(|(keyword, schema)| json!({ keyword: schema })),
            (many, [inner.clone(), inner])
                .prop_map(|(keyword, schemas)| json!({ keyword: schemas })),
        ]
    })
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn the_meter_changes_no_verdict(schema in any_schema()) {
        for instance in [json!(1), json!(3), json!("ab"), json!([]), json!([1, 1.0]), json!(["b", 2]), json!({ "a": "a", "b": 1 })] {
            let unmetered = jsonschema::is_valid(&schema, &instance);
            prop_assert_eq!(validate(schema.clone(), instance).unwrap().valid, unmetered);
        }
    }
}

#[test]
fn look_around_and_back_references_give_verdicts() {
    for (pattern, good, bad) in [
        (r"^(?!\.)(?!.*\.\.)[a-z.]+@[a-z]+$", "a.b@c", "a..b@c"),
        (r"(?<=\$)\d+", "it is $5", "it is 5"),
        (r#"^(['"]).*\1$"#, "'a'", "'a\""),
        (r"^(?<quote>['x]).*\k<quote>$", "xax", "xa'"),
    ] {
        let schema = json!({ "pattern": pattern });
        assert!(validate(schema.clone(), json!(good)).unwrap().valid, "{pattern}");
        assert!(!validate(schema, json!(bad)).unwrap().valid, "{pattern}");
    }
}

#[test]
fn a_match_that_is_given_up_never_becomes_a_verdict() {
    let text = "a".repeat(100) + "!";
    let costly = r"^(a+)+\1b";
    for (schema, instance) in [
        (json!({ "not": { "pattern": costly } }), json!(text)),
        (json!({ "patternProperties": { costly: false } }), json!({ &text: 1 })),
        (json!({ "pattern": "^((?=.*!).)*$" }), json!("a".repeat(100_000))),
    ] {
        assert!(matches!(validate(schema, instance), Err(ValidateError::TooCostly(_))));
    }
}

#[test]
fn each_drafts_metaschema_is_known_to_every_other() {
    for draft in ["draft-04", "draft-06", "draft-07", "draft/2019-09", "draft/2020-12"] {
        for scheme in ["http", "https"] {
            let schema = json!({ "$ref": format!("{scheme}://json-schema.org/{draft}/schema#") });
            assert!(validate(schema.clone(), json!({ "minLength": 1 })).unwrap().valid);
            assert!(!validate(schema, json!({ "minLength": -1 })).unwrap().valid);
        }
    }
}
