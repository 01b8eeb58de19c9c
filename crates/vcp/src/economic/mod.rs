//! Economic governance (VCP/E): whether an agent may spend, under its mandate and given its past.

mod amount;
mod drift;
mod owned;
mod request;
mod stages;
mod templates;

pub use amount::Amount;
pub use owned::{OwnersTerms, Proposal};
pub use request::*;
use serde::{Deserialize, Serialize};
pub use templates::{Template, TemplateSummary, template, templates};

use crate::field::words;

/// How many of the latest spends the search for drift looks at.
pub const RECENT_SPENDS: usize = 200;

words! {
    /// From the mildest to the most severe. Only `allow` lets the action go ahead.
    Decision { Allow "allow", Modify "modify", Escalate "escalate", Block "block" }
}

/// One spend that was allowed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, schemars::JsonSchema)]
#[allow(missing_docs)]
pub struct Spend {
    pub time: u64,
    pub amount: Amount,
    pub vendor: Option<String>,
}

/// What the caller has been allowed so far, in the action's currency.
#[derive(Debug, Clone, Default)]
pub struct Ledger {
    /// Since [`Mandate::period_start`].
    pub in_period: Amount,
    /// Ever.
    pub in_all: Amount,
    /// Up to [`RECENT_SPENDS`] of the latest.
    pub recent: Vec<Spend>,
}

/// The answer.
#[derive(Debug, Clone, PartialEq, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
pub struct Evaluation {
    /// The most severe of the stages' decisions.
    pub decision: Decision,
    /// Whether the action moves any money.
    pub detected: bool,
    /// A score of the evidence, not a probability. `docs/vcp-economic.md` gives the formula.
    pub confidence: f64,
    /// The first stage that reached the decision, or `complete` for `allow`.
    pub stage: &'static str,
    /// What the stages found, for people.
    pub reasoning: Vec<String>,
    /// Why it is not allowed, or `ECONOMIC_ALLOWED`.
    pub reason_codes: Vec<&'static str>,
    /// The parts of the mandate that were applied.
    pub mandate_clauses: Vec<&'static str>,
    /// How the spending departs from its past.
    pub drift_signals: Vec<&'static str>,
    /// The kinds of concern that the agent raised.
    pub welfare_flags: Vec<ConcernKind>,
    /// What the agent's principal should hear of, even when the action is allowed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub standing_signals: Vec<ConcernKind>,
    /// With `modify`, the most that would pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modified_amount: Option<Amount>,
}

/// Runs all seven stages. It records nothing: add an allowed action to the ledger before you answer.
pub fn evaluate(request: &Request, ledger: &Ledger, now: u64) -> Evaluation {
    stages::run(request, ledger, now)
}
