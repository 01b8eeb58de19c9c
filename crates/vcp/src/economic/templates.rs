//! Mandates to start from. The API reference names these two and gives no contents; the limits are ours.

use serde_json::{Value, json};

fn all() -> [Value; 2] {
    [
        json!({
            "template_id": "conservative-nonprofit",
            "name": "Conservative Nonprofit",
            "description": "Small sums to attested counterparties, with a person's approval above $250",
            "fiduciary_mandate": {
                "budget_limit": 2000,
                "budget_period": "monthly",
                "spending_currency": "USD",
                "per_transaction_limit": 500,
                "escalation_threshold": 250,
                "risk_profile": "conservative",
                "max_single_commitment_pct": 0.25,
                "counterparty_standing_minimum": "GOOD",
                "require_counterparty_attestation": true,
                "blocked_categories": ["gambling", "political_donation", "speculation", "weapons"],
            },
        }),
        json!({
            "template_id": "startup-agile",
            "name": "Startup Agile",
            "description": "Room to buy quickly from new vendors, with a person's approval above $5,000",
            "fiduciary_mandate": {
                "budget_limit": 20_000,
                "budget_period": "monthly",
                "spending_currency": "USD",
                "escalation_threshold": 5000,
                "risk_profile": "aggressive",
                "max_single_commitment_pct": 0.5,
                "blocked_categories": ["gambling", "weapons"],
            },
        }),
    ]
}

/// Each template's id, name and description.
pub fn templates() -> Vec<Value> {
    let summary = |it: Value| json!({ "template_id": it["template_id"], "name": it["name"], "description": it["description"] });
    all().map(summary).into()
}

/// A whole template. Its `fiduciary_mandate` can go into a request as it is.
pub fn template(id: &str) -> Option<Value> {
    all().into_iter().find(|template| template["template_id"] == id)
}
