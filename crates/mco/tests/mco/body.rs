//! The canonical form of a section.

use mcp3_mco::Body;
use proptest::{prelude::*, test_runner::RngSeed};
use serde_json::Value;

fn any_json() -> impl Strategy<Value = Value> {
    let text = "(?s)[\\x00-\\x7f\u{2028}\u{e000}\u{ffff}\u{1f980}é]{0,6}";
    let safe = -(1i64 << 53) + 1..1 << 53;
    let leaf = prop_oneof![
        any::<Option<bool>>().prop_map(Value::from),
        safe.prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        text.prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 32, 6, move |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..6).prop_map(Value::from),
            prop::collection::vec((text, inner), 0..6).prop_map(Value::from_iter),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 512, failure_persistence: None, ..Default::default() })]

    #[test]
    fn it_is_what_the_library_writes(value in any_json()) {
        let body = Body::new(value.clone()).unwrap();
        prop_assert_eq!(body.canonical(), serde_json_canonicalizer::to_string(&value).unwrap());
    }
}
