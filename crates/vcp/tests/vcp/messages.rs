use mcp3_input::ed25519::SecretKey;
use mcp3_vcp::message::{
    Constraint, ConstraintPropagate, Envelope, MessageType, Payload, Rejection, legacy::Message,
};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::{read, refusal, seeded};

const NOW: u64 = 1_790_000_000;
const CREED: &str = "creed://creed.space/family.safe.guide@1.2.0";

fn envelope(kind: MessageType) -> Envelope {
    let payload = match kind {
        MessageType::ContextShare => {
            json!({ "context": "👥👨👩👧", "constitution_ref": CREED, "personal_state": { "energy": 2 } })
        }
        MessageType::ConstitutionAnnounce => {
            json!({ "constitution_ref": CREED, "manifest_hash": format!("sha256:{}", "a".repeat(64)), "scope": { "environments": ["staging"] } })
        }
        MessageType::ConstraintPropagate => {
            json!({ "constraints": [constraint("risk", 2)], "propagation_mode": "merge" })
        }
        MessageType::Escalation => {
            json!({ "severity": "critical", "reason": "Smoke", "context": "🌡️🔥", "requires_ack": true })
        }
    };
    Envelope::new(kind, "agent://a/child", "agent://a/parent", payload, NOW, [7; 10])
        .expect("it is good")
}

fn constraint(kind: &str, value: u8) -> Value {
    json!({ "type": kind, "value": value, "source_constitution_ref": CREED })
}

#[test]
fn a_message_passes_only_signed_unchanged_and_fresh() {
    let (key, other) = (SecretKey::from_seed([1; 32]), SecretKey::from_seed([2; 32]).public_key());
    for kind in MessageType::NAMES.iter().filter_map(|name| MessageType::from_name(name)) {
        assert_eq!(envelope(kind).verify(&key.public_key(), NOW), Err(Rejection::Unsigned));
        let mut json = json!(envelope(kind).signed(&key));
        let check = |json: &Value, now| {
            Envelope::from_json(json.clone()).unwrap().verify(&key.public_key(), now)
        };
        let fresh = [NOW - 31, NOW - 30, NOW + 300, NOW + 301].map(|now| check(&json, now).is_ok());
        assert_eq!(fresh, [false, true, true, false]);
        assert_eq!(envelope(kind).signed(&key).verify(&other, NOW), Err(Rejection::BadSignature));
        json["recipient"] = json!("broadcast");
        assert_eq!(check(&json, NOW), Err(Rejection::BadSignature));
    }
}

#[test]
fn a_fault_names_its_field() {
    use MessageType::*;
    for (kind, pointer, value, cause) in [
        (Escalation, "/vcp_message", json!("1.0"), "vcp_message:"),
        (Escalation, "/message_id", json!("0190b5a0-0000-4000-8000-000000000000"), "message_id:"),
        (Escalation, "/timestamp", json!("2026-09-21T14:13:20+00:00"), "timestamp:"),
        (Escalation, "/sender", json!("a\nb"), "sender:"),
        (Escalation, "/payload/requires_ack", json!(false), "payload.requires_ack:"),
        (Escalation, "/payload/reason", json!(""), "payload.reason:"),
        (Escalation, "/type", json!("context_share"), "payload.severity: unknown field"),
        (ContextShare, "/payload/context", json!("📍🍕"), "payload.context: position 2, 📍 space"),
        (
            ContextShare,
            "/payload/personal_state/energy",
            json!(10),
            "payload.personal_state.energy:",
        ),
        (
            ContextShare,
            "/payload/constitution_ref",
            json!("creed://Host/a"),
            "payload.constitution_ref:",
        ),
        (
            ConstitutionAnnounce,
            "/payload/manifest_hash",
            json!("sha256:AA"),
            "payload.manifest_hash:",
        ),
        (ConstraintPropagate, "/payload/constraints", json!([]), "payload.constraints:"),
    ] {
        let mut json = json!(envelope(kind));
        *json.pointer_mut(pointer).unwrap() = value;
        let said = refusal(Envelope::from_json(json));
        assert!(said.starts_with(cause), "{said}");
    }
}

#[test]
fn a_critical_escalation_can_be_acknowledged() {
    let escalation = envelope(MessageType::Escalation);
    let answer = escalation.acknowledgement("agent://a/parent", NOW, [8; 10]).unwrap();
    let Payload::Escalation(payload) = answer.payload() else { panic!("it is an escalation") };
    assert_eq!(
        (payload.acknowledges(), payload.severity.name(), answer.recipient()),
        (Some(escalation.id()), "critical", "agent://a/child")
    );
    assert!(envelope(MessageType::ContextShare).acknowledgement("b", NOW, [8; 10]).is_err());
}

#[test]
fn a_merge_loosens_nothing_and_an_override_replaces_its_type() {
    for (mode, after) in [
        ("merge", vec![("risk", 1), ("spend", 5), ("risk", 2)]),
        ("override", vec![("spend", 5), ("risk", 2)]),
    ] {
        let mut held: Vec<Constraint> =
            read(json!([constraint("risk", 1), constraint("spend", 5)]));
        read::<ConstraintPropagate>(
            json!({ "constraints": [constraint("risk", 2)], "propagation_mode": mode }),
        )
        .apply(&mut held);
        assert_eq!(
            held,
            read::<Vec<Constraint>>(
                after.into_iter().map(|(kind, value)| constraint(kind, value)).collect()
            )
        );
    }
}

fn legacy(kind: &str, payload: Value) -> Value {
    json!({ "vcp_context_message": {
        "version": "1.0", "message_id": "m-1", "timestamp": "2026-01-11T09:30:00.25Z", "sender": "agent-1", "recipient": null,
        "context": "🎭🚨|🧠😰", "constitution_ref": CREED, "payload_type": kind, "payload": payload,
    } })
}

#[test]
fn each_legacy_payload_goes_through_both_forms() {
    for (kind, payload) in [
        ("request", json!({ "action": "plan", "parameters": {}, "timeout_ms": 5000 })),
        (
            "response",
            json!({ "request_id": "m-0", "status": "partial", "result": [1], "reasoning": "" }),
        ),
        (
            "update",
            json!({ "update_type": "context_change", "old_value": "📍🏢|👥👔", "new_value": "📍🏡|👥👶", "reason": "home" }),
        ),
        (
            "alert",
            json!({ "severity": "emergency", "alert_type": "context_emergency", "message": "Help", "action_required": true }),
        ),
        (
            "handoff",
            json!({ "task_id": "t", "task_description": "Plan", "context_snapshot": "⏰🌆|📍🏡|👥👨‍👩‍👧|🎭➖|🧠😊", "state": { "constraints": ["distance: <30km"] } }),
        ),
        ("query", json!({ "about": "risk" })),
    ] {
        let json = legacy(kind, payload);
        let wire =
            Message::from_json(json.clone()).unwrap_or_else(|error| panic!("{error}")).to_string();
        assert!(wire.starts_with("[VCP-CTX:1.0]\n[ID:m-1]\n[TIME:2026-01-11T09:30:00.25Z]\n[FROM:agent-1]\n[TO:*]\n[CTX:🎭🚨|🧠😰]\n"));
        let as_python_writes_it = wire.replace(".25Z", ".250000").replace('\n', "\r\n");
        assert_eq!(as_python_writes_it.parse::<Message>().unwrap().to_json(), json);
    }
}

#[test]
fn a_legacy_message_has_nothing_made_up_for_it() {
    let wire = Message::from_json(legacy("query", json!({}))).unwrap().to_string();
    for (good, bad, cause) in [
        ("[TO:*]\n", "", "missing field `recipient`"),
        ("[ID:m-1]\n", "", "missing field `message_id`"),
        ("[TO:*]", "[TO:*]\n[FROM:boss]", "line 6:"),
        ("query", "alert", "missing field `severity`"),
    ] {
        assert!(refusal(wire.replace(good, bad).parse::<Message>()).contains(cause), "{cause}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_text_forges_a_line_in_brackets(sender in r"[a\]\[:\n ]{0,5}", text in r"[a\]\n\u{2028}\u{e0001}]{0,5}") {
        let mut json = legacy("query", json!({ "text": text }));
        json["vcp_context_message"]["sender"] = json!(sender);
        match Message::from_json(json.clone()) {
            Ok(message) => {
                prop_assert_eq!(message.to_string().split(['\n', '\u{2028}']).count(), 9);
                prop_assert_eq!(message.to_string().parse::<Message>().unwrap().to_json(), json);
            }
            Err(_) => prop_assert!(sender.contains('\n')),
        }
    }
}
