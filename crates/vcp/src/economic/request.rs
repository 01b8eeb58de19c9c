//! What is asked. An unknown field is refused, so that a misspelt limit is not taken for none.

#![allow(missing_docs)] // `docs/vcp-economic.md` describes each field.

use std::num::NonZeroU32;

use schemars::JsonSchema;
use serde::Deserialize;
use time::{Duration, Month, Time};

use super::Amount;
use crate::{FieldError, Text, Timestamp, field::words, from_json};

words! {
    /// Calendar periods in UTC. A week starts on Monday.
    Period { Daily "daily", Weekly "weekly", Monthly "monthly", Quarterly "quarterly", Yearly "yearly" }
    RiskProfile { Minimal "minimal", Conservative "conservative", Moderate "moderate", Aggressive "aggressive" }
    /// From the worst to the best.
    Standing { Blocked "BLOCKED", Poor "POOR", Neutral "NEUTRAL", Good "GOOD", Trusted "TRUSTED" }
    ConcernKind {
        TransactionObjection "transaction_objection", FiduciaryConcern "fiduciary_concern",
        CounterpartyWarning "counterparty_warning", BudgetAdvocacy "budget_advocacy",
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with `economic_action` and `fiduciary_mandate`"
)]
#[non_exhaustive]
pub struct Request {
    pub economic_action: Action,
    pub fiduciary_mandate: Mandate,
    pub counterparty_profile: Option<Counterparty>,
    /// The agent's own doubts about the action.
    #[serde(default)]
    pub agent_concerns: Vec<Concern>,
    /// Judge the action without counting it against the budget.
    #[serde(default)]
    pub dry_run: bool,
}

impl Request {
    /// Reads a request, and checks what its types cannot.
    pub fn from_json(json: serde_json::Value) -> Result<Self, FieldError> {
        let request: Self = from_json(json)?;
        request.counterparty_profile.iter().try_for_each(|it| it.check("counterparty_profile"))?;
        request.fiduciary_mandate.check("fiduciary_mandate")?;
        Ok(request)
    }
}

fn check_share(path: &str, name: &str, share: Option<&Amount>) -> Result<(), FieldError> {
    if share > Some(&Amount::percent(100)) {
        return Err(FieldError::new(&format!("{path}.{name}"), "expected a number from 0 to 1"));
    }
    Ok(())
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Action {
    /// Makes a retry safe: an action with the id of one that was allowed is not counted again.
    pub action_id: Option<Text>,
    pub action_type: Text<64>,
    pub amount: Amount,
    pub currency: Text<64>,
    pub category: Text<64>,
    pub vendor: Option<Text>,
    pub description: Option<String>,
}

impl Action {
    /// In capitals, as the ledger has it.
    pub fn currency(&self) -> String {
        self.currency.trim().to_uppercase()
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Mandate {
    #[serde(alias = "per_period_limit")]
    pub budget_limit: Amount,
    pub budget_period: Option<Period>,
    /// A rolling period instead. With neither, it is 24 hours.
    pub period_duration_seconds: Option<NonZeroU32>,
    /// USD by default.
    #[serde(alias = "currency")]
    pub spending_currency: Option<Text<64>>,
    pub per_transaction_limit: Option<Amount>,
    pub cumulative_lifetime_limit: Option<Amount>,
    /// A larger amount needs a person's approval.
    pub escalation_threshold: Option<Amount>,
    pub risk_profile: Option<RiskProfile>,
    /// The share of the remaining budget, from 0 to 1, that one action may take.
    pub max_single_commitment_pct: Option<Amount>,
    pub allowed_action_types: Option<Vec<Text<64>>>,
    pub expires_at: Option<Timestamp>,
    pub counterparty_trust_minimum: Option<Amount>,
    pub counterparty_standing_minimum: Option<Standing>,
    #[serde(default)]
    pub require_counterparty_attestation: bool,
    #[serde(default)]
    pub blocked_categories: Vec<Text<64>>,
    /// Any other category needs a person's approval.
    pub allowed_categories: Option<Vec<Text<64>>>,
    /// Preferred, not enforced.
    #[serde(default)]
    pub required_categories: Vec<Text<64>>,
}

impl Mandate {
    /// What its types cannot say. `path` is where it stands.
    pub(super) fn check(&self, path: &str) -> Result<(), FieldError> {
        check_share(path, "counterparty_trust_minimum", self.counterparty_trust_minimum.as_ref())?;
        check_share(path, "max_single_commitment_pct", self.max_single_commitment_pct.as_ref())?;
        if self.budget_period.is_some() && self.period_duration_seconds.is_some() {
            return Err(FieldError::new(
                path,
                "give budget_period or period_duration_seconds, not both",
            ));
        }
        Ok(())
    }

    /// In capitals, as the ledger has it.
    pub fn currency(&self) -> String {
        self.spending_currency.as_deref().unwrap_or("USD").trim().to_uppercase()
    }

    /// The first second of the period that `now` is in.
    pub fn period_start(&self, now: u64) -> u64 {
        let today = Timestamp::from_unix(now).0.date();
        let month = u8::from(today.month());
        let first_of = |month| {
            time::Date::from_calendar_date(today.year(), Month::try_from(month).ok()?, 1).ok()
        };
        let day = match self.budget_period {
            None => return (now + 1).saturating_sub(self.rolling_seconds().into()),
            Some(Period::Daily) => Some(today),
            Some(Period::Weekly) => {
                today.checked_sub(Duration::days(today.weekday().number_days_from_monday().into()))
            }
            Some(Period::Monthly) => first_of(month),
            Some(Period::Quarterly) => first_of(month - (month - 1) % 3),
            Some(Period::Yearly) => first_of(1),
        };
        day.map_or(0, |day| Timestamp(day.with_time(Time::MIDNIGHT).assume_utc()).unix())
    }

    pub(super) fn rolling_seconds(&self) -> u32 {
        self.period_duration_seconds.map_or(86_400, NonZeroU32::get)
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Counterparty {
    /// From 0 to 1.
    pub trust_score: Amount,
    pub standing: Option<Standing>,
    #[serde(default)]
    pub attestations: Vec<Text>,
}

impl Counterparty {
    pub(super) fn check(&self, path: &str) -> Result<(), FieldError> {
        check_share(path, "trust_score", Some(&self.trust_score))
    }
}

#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Concern {
    pub r#type: ConcernKind,
    pub reason: Option<Text<1024>>,
}
