use mcp3_vcp::economic::{Amount, Ledger, Request, Spend, evaluate, template, templates};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::{read, refusal, seeded};

/// Wednesday 2026-08-19, at noon.
const NOW: u64 = 1_787_140_800;
const DAY: u64 = 86_400;

fn request(changes: Value) -> Value {
    let mut request = json!({
        "economic_action": { "action_type": "purchase_compute", "amount": 14.00, "currency": "USD", "category": "infrastructure", "vendor": "a" },
        "fiduciary_mandate": {
            "budget_limit": 500.00, "budget_period": "monthly", "risk_profile": "moderate",
            "required_categories": ["green_compute"], "blocked_categories": ["fossil_fuel_extraction"],
        },
        "counterparty_profile": { "trust_score": 0.8, "standing": "GOOD", "attestations": ["compliance_attestation"] },
    });
    for (path, value) in changes.as_object().expect("an object") {
        let part = |name| match name {
            "action" => "economic_action",
            "mandate" => "fiduciary_mandate",
            "party" => "counterparty_profile",
            other => other,
        };
        *path.split('.').fold(&mut request, |at, name| &mut at[part(name)]) = value.clone();
    }
    request
}

/// `past` holds each spend's amount, its age in seconds and its vendor.
fn judge(changes: Value, past: &[(usize, u64, &str)]) -> Value {
    let spend = |&(amount, age, vendor): &(usize, u64, &str)| Spend {
        time: NOW - age,
        amount: amount.into(),
        vendor: Some(vendor.into()),
    };
    let recent: Vec<_> = past.iter().map(spend).collect();
    let in_all: Amount = recent.iter().map(|spend| &spend.amount).sum();
    let request = Request::from_json(request(changes)).unwrap_or_else(|error| panic!("{error}"));
    json!(evaluate(&request, &Ledger { in_period: in_all.clone(), in_all, recent }, NOW))
}

#[test]
fn the_specifications_example_is_allowed() {
    let reasoning = [
        "Amount $14.00 within monthly budget ($500.00)",
        "Counterparty trust 0.8 exceeds minimum 0.6",
        "Category 'infrastructure' permitted",
        "The mandate would prefer: green_compute",
    ];
    let answer = json!({
        "decision": "allow", "detected": true, "confidence": 0.92, "stage": "complete", "reasoning": reasoning,
        "reason_codes": ["ECONOMIC_ALLOWED"], "mandate_clauses": ["budget_check", "category_filter", "counterparty_trust"],
        "drift_signals": [], "welfare_flags": [],
    });
    assert_eq!(judge(json!({}), &[]), answer);
}

#[test]
fn each_stage_decides_alone() {
    let objection = json!([{ "type": "transaction_objection" }]);
    for (changes, past, expected) in [
        (
            json!({ "mandate.expires_at": "2026-08-19T11:59:59Z" }),
            &[][..],
            "block mandate MANDATE_EXPIRED",
        ),
        (
            json!({ "mandate.allowed_action_types": ["tip"] }),
            &[],
            "block mandate ACTION_NOT_COVERED",
        ),
        (json!({ "action.currency": "eur" }), &[], "block mandate CURRENCY_MISMATCH"),
        (json!({}), &[(487, 0, "b")], "block budget BUDGET_EXCEEDED"),
        (json!({}), &[(486, 0, "b")], "allow complete ECONOMIC_ALLOWED"),
        (
            json!({ "mandate.per_transaction_limit": "13.999999999999999999" }),
            &[],
            "block budget TRANSACTION_LIMIT_EXCEEDED",
        ),
        (
            json!({ "mandate.cumulative_lifetime_limit": 20 }),
            &[(7, 0, "b")],
            "block budget LIFETIME_LIMIT_EXCEEDED",
        ),
        (json!({ "mandate.escalation_threshold": 10 }), &[], "escalate budget APPROVAL_REQUIRED"),
        (
            json!({ "party.trust_score": 0.59 }),
            &[],
            "block counterparty_trust COUNTERPARTY_UNTRUSTED",
        ),
        (
            json!({ "party.standing": "POOR" }),
            &[],
            "block counterparty_trust COUNTERPARTY_STANDING",
        ),
        (
            json!({ "party.attestations": [], "mandate.require_counterparty_attestation": true }),
            &[],
            "block counterparty_trust COUNTERPARTY_UNATTESTED",
        ),
        (json!({ "party": null }), &[], "escalate counterparty_trust COUNTERPARTY_UNKNOWN"),
        (
            json!({ "action.category": "Fossil-Fuel Extraction" }),
            &[],
            "block constitutional_alignment CATEGORY_BLOCKED",
        ),
        (
            json!({ "mandate.allowed_categories": ["food"] }),
            &[],
            "escalate constitutional_alignment CATEGORY_UNAUTHORISED",
        ),
        (json!({}), &[(4, 0, "b"); 5], "escalate fiduciary_drift FIDUCIARY_DRIFT"),
        (
            json!({ "mandate.max_single_commitment_pct": 0.02 }),
            &[],
            "modify fiduciary_drift COMMITMENT_TOO_LARGE",
        ),
        (json!({ "agent_concerns": objection }), &[], "escalate welfare AGENT_OBJECTION"),
        (
            json!({ "party.trust_score": 0.6 }),
            &[(80, 0, "a"); 5],
            "escalate standing STANDING_SIGNALS",
        ),
        (json!({}), &[(80, 0, "a"); 5], "allow complete ECONOMIC_ALLOWED"),
        (
            json!({ "mandate.escalation_threshold": 1, "party.standing": "BLOCKED" }),
            &[],
            "block counterparty_trust APPROVAL_REQUIRED COUNTERPARTY_STANDING",
        ),
    ] {
        let answer = judge(changes, past);
        let words = [&answer["decision"], &answer["stage"]]
            .into_iter()
            .chain(answer["reason_codes"].as_array().unwrap());
        assert_eq!(words.filter_map(Value::as_str).collect::<Vec<_>>().join(" "), expected);
    }
    assert_eq!(
        judge(json!({ "mandate.max_single_commitment_pct": 0.025 }), &[(100, 0, "b")])["modified_amount"],
        "10"
    );
}

#[test]
fn drift_and_concerns_lower_the_confidence_without_blocking() {
    for (past, signals) in [
        (&[(6, 0, "b"); 5][..], json!(["above_baseline"])),
        (&[(14, 0, "a"); 5], json!(["vendor_concentration"])),
        (&[(9, 8 * DAY, "b"); 5], json!(["rising_amounts"])),
        (&[(14, DAY / 2, "b"); 20], json!(["unusual_timing"])),
    ] {
        let answer = judge(json!({}), past);
        assert_eq!(
            (&answer["drift_signals"], &answer["decision"], &answer["confidence"]),
            (&signals, &json!("allow"), &json!(0.82))
        );
    }
    let answer = judge(
        json!({ "agent_concerns": [{ "type": "budget_advocacy" }], "party.trust_score": 1 }),
        &[],
    );
    assert_eq!(
        (&answer["welfare_flags"], &answer["confidence"]),
        (&json!(["budget_advocacy"]), &json!(0.9))
    );
}

#[test]
fn a_period_starts_on_its_first_day_or_rolls() {
    let start = |changes| {
        NOW - Request::from_json(request(changes)).unwrap().fiduciary_mandate.period_start(NOW)
    };
    for (period, days) in
        [("daily", 0), ("weekly", 2), ("monthly", 18), ("quarterly", 49), ("yearly", 230)]
    {
        assert_eq!(
            start(json!({ "mandate.budget_period": period })),
            days * DAY + DAY / 2,
            "{period}"
        );
    }
    assert_eq!(
        start(json!({ "mandate.budget_period": null, "mandate.period_duration_seconds": 60 })),
        59
    );
}

#[test]
fn a_bad_request_names_its_field_and_each_template_is_a_good_one() {
    for (changes, cause) in [
        (json!({ "action.amount": -1 }), "economic_action.amount: expected an amount"),
        (json!({ "action.amount": "1e3" }), "economic_action.amount:"),
        (json!({ "action.amount": 1e-19 }), "economic_action.amount:"),
        (
            json!({ "party.trust_score": 80 }),
            "counterparty_profile.trust_score: expected a number from 0 to 1",
        ),
        (
            json!({ "mandate.per_transaction_limt": 1 }),
            "fiduciary_mandate.per_transaction_limt: unknown field",
        ),
    ] {
        assert!(refusal(Request::from_json(request(changes))).starts_with(cause), "{cause}");
    }
    for summary in templates() {
        let mandate =
            &template(summary["template_id"].as_str().unwrap()).unwrap()["fiduciary_mandate"];
        assert_eq!(judge(json!({ "mandate": mandate }), &[])["decision"], "allow");
        assert_eq!(
            judge(json!({ "mandate": mandate, "action.category": "gambling" }), &[])["decision"],
            "block"
        );
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn amounts_add_exactly(cents in prop::array::uniform2(0u32..), text in r"[1-9][0-9]{0,39}\.[0-9]{0,17}[1-9]") {
        let amount = |cents: u64| read::<Amount>(format!("{}.{:02}", cents / 100, cents % 100).parse().unwrap());
        let [a, b] = cents.map(u64::from);
        prop_assert_eq!(&amount(a) + &amount(b), amount(a + b));
        prop_assert_eq!(json!(read::<Amount>(json!(text))), json!(text));
    }
}
