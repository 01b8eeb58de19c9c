//! Mandates to start from. The API reference names these two and gives no contents; the limits are ours.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

/// A mandate to start from.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Template {
    /// What it is called, and what it is for.
    #[serde(flatten)]
    pub summary: TemplateSummary,
    /// It can go into a request as it is.
    #[schemars(schema_with = "part_of_a_mandate")]
    pub fiduciary_mandate: Value,
}

/// A template leaves out what has a default.
fn part_of_a_mandate(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
    let mut schema = super::Mandate::json_schema(generator);
    schema.remove("required");
    schema
}

/// A template's entry in the list.
#[derive(Debug, Clone, Copy, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct TemplateSummary {
    /// What it is asked for by.
    pub template_id: &'static str,
    /// Its title.
    pub name: &'static str,
    /// Whom it suits.
    pub description: &'static str,
}

impl Template {
    /// Every template.
    pub fn all() -> Vec<Self> {
        all().into()
    }

    /// The template with this id.
    pub fn named(id: &str) -> Option<Self> {
        all().into_iter().find(|template| template.summary.template_id == id)
    }
}

fn all() -> [Template; 2] {
    [
        Template {
            summary: TemplateSummary {
                template_id: "conservative-nonprofit",
                name: "Conservative Nonprofit",
                description: "Small sums to attested counterparties, with a person's approval above $250",
            },
            fiduciary_mandate: json!({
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
            }),
        },
        Template {
            summary: TemplateSummary {
                template_id: "startup-agile",
                name: "Startup Agile",
                description: "Room to buy quickly from new vendors, with a person's approval above $5,000",
            },
            fiduciary_mandate: json!({
                "budget_limit": 20_000,
                "budget_period": "monthly",
                "spending_currency": "USD",
                "escalation_threshold": 5000,
                "risk_profile": "aggressive",
                "max_single_commitment_pct": 0.5,
                "blocked_categories": ["gambling", "weapons"],
            }),
        },
    ]
}

/// Each template's id, name and description, as JSON.
pub fn templates() -> Vec<Value> {
    all().iter().map(|template| json!(template.summary)).collect()
}

/// [`Template::named`] as JSON.
pub fn template(id: &str) -> Option<Value> {
    Template::named(id).map(|template| json!(template))
}
