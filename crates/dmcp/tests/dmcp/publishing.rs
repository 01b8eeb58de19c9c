use std::collections::HashMap;

use futures::FutureExt;
use mcp3_dmcp::{Bundle, Domain, Found, Versions, gather};
use proptest::{collection, prelude::*, sample::select};
use serde_json::{Value, json};
use url::Url;

use crate::{document, seeded};

const FIELDS: [&str; 2] = ["a", "b"];

fn accepts(schema: &Value, instance: &Value) -> bool {
    Bundle::new(document(schema)).validate(instance, || false).expect("it has a verdict").valid
}

fn instance() -> impl Strategy<Value = Value> {
    let plain = select(vec![json!(null), json!(0), json!(2), json!(1.5), json!(""), json!("ab")]);
    plain.prop_recursive(2, 6, 2, |inner| {
        prop_oneof![
            collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            collection::btree_map(select(&FIELDS), inner, 0..3).prop_map(|it| json!(it)),
        ]
    })
}

fn schema() -> impl Strategy<Value = Value> {
    let plain = prop_oneof![
        Just(json!({})),
        select(&["null", "integer", "number", "string", "array", "object"])
            .prop_map(|kind| json!({ "type": kind })),
        collection::vec(instance(), 1..3).prop_map(|values| json!({ "enum": values })),
        (select(&["minimum", "maximum", "minLength", "maxLength", "maxItems"]), 0..3)
            .prop_map(|(keyword, bound)| json!({ keyword: bound })),
        select(&FIELDS).prop_map(|name| json!({ "required": [name] })),
    ];
    plain.prop_recursive(2, 6, 2, |inner| {
        prop_oneof![
            inner.clone().prop_map(|items| json!({ "items": items })),
            (select(&["allOf", "anyOf", "oneOf"]), collection::vec(inner.clone(), 2))
                .prop_map(|(keyword, list)| json!({ keyword: list })),
            (collection::btree_map(select(&FIELDS), inner, 0..3), any::<bool>()).prop_map(
                |(fields, is_open)| json!({ "properties": fields, "additionalProperties": is_open })
            ),
        ]
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_domain_is_read_back_and_asked_at_its_own_host(text in "[a-cA-Cé0-9.:/@#% -]{1,12}") {
        if let Ok(domain) = text.parse::<Domain>() {
            prop_assert_eq!(domain.to_string().parse(), Ok(domain.clone()));
            prop_assert_eq!(domain.well_known().as_str(), format!("https://{domain}/.well-known/dmcp.json"));
            prop_assert!(domain.to_string().is_ascii());
        }
    }

    #[test]
    fn only_latest_includes_a_pre_release(wanted in "latest|stable|[\\^~<>][1-3](\\.[0-2])?", version in "[1-3]\\.[0-2]\\.0") {
        let id = format!("a@b@{wanted}");
        let (name, versions) = Versions::split(&id).expect("it is a range");
        prop_assert_eq!(name, "a@b");
        let early = format!("{version}-rc.1").parse().expect("it is a version");
        prop_assert_eq!(versions.include(&early), wanted == "latest");
        prop_assert!(Versions::split(&["a@", &version].concat()).is_none());
    }

    #[test]
    fn a_version_that_refuses_more_is_never_called_compatible(
        old in schema(),
        new in schema(),
        instances in collection::vec(instance(), 12),
    ) {
        prop_assert_eq!(document(&old).narrowings_since(&document(&old)), []);
        if document(&new).narrowings_since(&document(&old)).is_empty() {
            for instance in instances.iter().filter(|instance| accepts(&old, instance)) {
                prop_assert!(accepts(&new, instance), "{}", instance);
            }
        }
    }

    #[test]
    fn a_gathered_schema_means_what_its_files_do(first in schema(), second in schema(), instance in instance()) {
        let files = HashMap::from([
            ("/parts/first.json", json!({ "allOf": [first], "items": { "$ref": "../second.json#/$defs/it" } })),
            ("/second.json", json!({ "$defs": { "it": second } })),
        ]);
        let find = async |url: &Url| Ok(Found::Document(files[url.path()].clone()));
        let location = Url::parse("file:///root.json").expect("it is a URL");
        let gathered = gather(json!({ "$ref": "parts/first.json" }), location, find).now_or_never();
        let gathered = gathered.expect("nothing waits")?.expect("it has references");
        let inlined = json!({ "allOf": [first], "items": second });
        prop_assert_eq!(accepts(&gathered, &instance), accepts(&inlined, &instance));
    }
}
