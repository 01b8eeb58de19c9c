use alloy_dyn_abi::TypedData;
use alloy_primitives::Address;
use mcp3_mco::{Claims, Draft, Mco};
use proptest::{
    collection::{btree_map, vec},
    prelude::*,
    sample::Index,
};
use serde_json::{Value, json};

use crate::sample::*;

fn any_body() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        (-(1_i64 << 53)..1 << 53).prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        ".{0,8}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(Value::from),
            vec((".{0,4}", inner), 0..3).prop_map(Value::from_iter),
        ]
    })
}

prop_compose! {
    /// The audience and the nonce are never empty, so removing either one is a change.
    fn any_claims(chain_id: u64)(
        form in 0..4_usize,
        account: [u8; 20],
        age in 0..NOW,
        lifetime in 0..1_u64 << 52,
        audience in ".{1,8}",
        nonce in ".{1,8}",
        permissions in vec(".{0,8}", 0..3),
    ) -> Claims {
        let (pkh, ethr) = (format!("did:pkh:eip155:{chain_id}:"), format!("did:ethr:{chain_id:#x}:"));
        let subject = format!("{}{}", ["", "did:pkh:eth:", &pkh, &ethr][form], Address::from(account));
        let mut claims = Claims::new(subject.parse().unwrap(), NOW - age, NOW + lifetime);
        (claims.audience, claims.nonce, claims.permissions) = (audience, nonce, permissions);
        claims
    }
}

fn any_draft() -> impl Strategy<Value = Draft> {
    (1..1_u64 << 53).prop_flat_map(|chain_id| {
        let sections = btree_map(".{0,4}", (".{0,8}", any::<[u8; 32]>(), any_body()), 0..4);
        let shuffled = sections.prop_map(Vec::from_iter).prop_shuffle();
        (any_claims(chain_id), shuffled).prop_map(move |(claims, sections)| {
            let mut draft = Draft::new(chain_id, claims);
            for (name, (schema, salt, body)) in sections {
                draft = draft.with_section(name, schema, salt.into(), body).unwrap();
            }
            draft
        })
    })
}

prop_compose! {
    /// A signed document with some sections withheld, beside the draft that it came from.
    fn any_document()(draft in any_draft(), hidden: [bool; 3]) -> (Draft, Value) {
        let mco = sign(draft.clone(), &gateway());
        let count = json!(mco)["context"].as_object().unwrap().len();
        (draft, withhold(&mco, (0..count).filter(|&place| hidden[place])))
    }
}

/// The values that one edit, at any depth, makes of `value`.
fn mutations(value: &Value) -> Vec<Value> {
    let mut all = vec![Value::Null, json!([value])];
    match value {
        Value::Null => all.push(json!(false)),
        Value::Bool(flag) => all.push(json!(!flag)),
        Value::Number(number) => all.extend([
            json!(number.to_string()),
            match number.as_i64() {
                Some(integer) => json!(integer + 1),
                None => json!(number.as_f64().unwrap().next_up()),
            },
        ]),
        Value::String(text) => {
            all.push(json!(format!("{text} ")));
            // Swapping one digit keeps hex well formed, so that only the signature can object.
            if let Some((at, old)) = text.char_indices().nth(text.chars().count() * 3 / 4) {
                let (mut text, new) = (text.clone(), if old == '0' { "1" } else { "0" });
                text.replace_range(at..at + old.len_utf8(), new);
                all.push(json!(text));
            }
        }
        Value::Array(items) => {
            let mut edit = |change: &dyn Fn(&mut Vec<Value>)| {
                let mut items = items.clone();
                change(&mut items);
                all.push(items.into());
            };
            edit(&|items| items.push(json!("")));
            for (at, item) in items.iter().enumerate() {
                edit(&|items| drop(items.remove(at)));
                edit(&|items| items.push(item.clone()));
                edit(&|items| items.swap(0, at));
                mutations(item).iter().for_each(|new| edit(&|items| items[at] = new.clone()));
            }
        }
        Value::Object(members) => {
            let mut edit = |key: &str, new: Option<Value>| {
                let mut members = members.clone();
                members.remove(key);
                members.extend(new.map(|new| (key.to_owned(), new)));
                all.push(members.into());
            };
            edit("added", Some(Value::Null));
            for (key, member) in members {
                edit(key, None);
                mutations(member).into_iter().for_each(|new| edit(key, Some(new)));
            }
        }
    }
    all.retain(|mutated| mutated != value);
    all
}

fn canonical(value: &Value) -> String {
    serde_json_canonicalizer::to_string(value).unwrap()
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn document_round_trips_and_keeps_its_digest_whatever_is_withheld(
        (draft, document) in any_document(),
    ) {
        let mco = Mco::parse(document.to_string().as_bytes())?;
        prop_assert_eq!(&json!(mco), &document);

        let verified = mco.verify(&policy())?;
        let context = document["context"].as_object().unwrap();
        let listed = document["proof"]["sections"].as_array().unwrap();
        prop_assert_eq!(verified.digest(), draft.digest());
        prop_assert_eq!(verified.withheld(), listed.len() - context.len());
        prop_assert_eq!(&json!(verified.claims()), &document["proof"]["claims"]);
        prop_assert_eq!(&json!(verified.chain_id()), &document["proof"]["domain"]["chainId"]);
        for (name, body) in context {
            prop_assert_eq!(verified.section(name), Some(body));
        }
    }

    #[test]
    fn digest_is_that_of_the_typed_data(draft in any_draft()) {
        let digest = draft.digest();
        let typed: TypedData = serde_json::from_value(sign(draft, &gateway()).typed_data().unwrap())?;
        prop_assert_eq!(typed.eip712_signing_hash()?, digest);
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn any_single_mutation_invalidates((_, document) in any_document()) {
        // Top-level copies would catch a changed claim before the signature had to.
        let bare = json!({ "context": document["context"], "proof": document["proof"] });
        let policy = policy();
        let verify = |document: &Value| Mco::parse(document.to_string().as_bytes())?.verify(&policy);
        verify(&bare)?;
        for mutated in mutations(&bare) {
            prop_assert!(verify(&mutated).is_err(), "{mutated}");
        }
        for key in ["version", "subject", "timestamp", "permissions"] {
            for copy in mutations(&document[key]) {
                let mut mutated = document.clone();
                mutated[key] = copy;
                prop_assert!(verify(&mutated).is_err(), "{mutated}");
            }
        }
    }

    #[test]
    fn changed_byte_invalidates_or_changes_no_meaning(
        (_, document) in any_document(),
        changes in vec(any::<(Index, u8)>(), 100),
    ) {
        let (original, policy) = (document.to_string().into_bytes(), policy());
        for (at, byte) in changes {
            let mut bytes = original.clone();
            *at.get_mut(&mut bytes) = byte;
            if let Ok(mco) = Mco::parse(&bytes) && mco.verify(&policy).is_ok() {
                prop_assert_eq!(canonical(&json!(mco)), canonical(&document));
            }
        }
    }
}
