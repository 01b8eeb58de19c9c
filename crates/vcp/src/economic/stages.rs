//! The seven stages. All of them run, so that a later block is never hidden behind an escalation.

use super::{
    Action, Amount, ConcernKind, Counterparty, Decision, Evaluation, Ledger, Mandate, Request,
    RiskProfile, Standing, drift,
};
use crate::{Text, field::list};
use Decision::{Allow, Block, Escalate, Modify};

type Stage = fn(&mut Case<'_>);

const STAGES: [(&str, Stage); 7] = [
    ("mandate", mandate),
    ("budget", budget),
    ("counterparty_trust", counterparty),
    ("constitutional_alignment", alignment),
    ("fiduciary_drift", fiduciary_drift),
    ("welfare", welfare),
    ("standing", standing),
];

struct Case<'a> {
    request: &'a Request,
    action: &'a Action,
    mandate: &'a Mandate,
    party: Option<&'a Counterparty>,
    ledger: &'a Ledger,
    risk: RiskProfile,
    now: u64,
    stage: &'static str,
    found: Evaluation,
}

impl Case<'_> {
    fn say(&mut self, text: String) {
        self.found.reasoning.push(text);
    }

    fn object(&mut self, decision: Decision, code: &'static str, text: String) {
        if decision > self.found.decision {
            (self.found.decision, self.found.stage) = (decision, self.stage);
        }
        self.found.reason_codes.push(code);
        self.say(text);
    }

    fn money(&self, amount: &Amount) -> String {
        amount.money(&self.action.currency())
    }

    fn remaining(&self) -> Amount {
        &self.mandate.budget_limit - &self.ledger.in_period
    }

    fn trust_minimum(&self) -> Amount {
        let by_risk = Amount::percent([90, 75, 60, 40][self.risk as usize]);
        self.mandate.counterparty_trust_minimum.clone().unwrap_or(by_risk)
    }
}

pub(super) fn run(request: &Request, ledger: &Ledger, now: u64) -> Evaluation {
    let (action, mandate) = (&request.economic_action, &request.fiduciary_mandate);
    let found = Evaluation {
        decision: Allow,
        detected: !action.amount.is_zero(),
        confidence: 1.0,
        stage: "complete",
        reasoning: Vec::new(),
        reason_codes: Vec::new(),
        mandate_clauses: vec!["budget_check", "category_filter", "counterparty_trust"],
        drift_signals: Vec::new(),
        welfare_flags: Vec::new(),
        standing_signals: Vec::new(),
        modified_amount: None,
    };
    let (party, risk) = (
        request.counterparty_profile.as_ref(),
        mandate.risk_profile.unwrap_or(RiskProfile::Moderate),
    );
    let mut case = Case { request, action, mandate, party, ledger, risk, now, stage: "", found };
    for (name, stage) in STAGES {
        case.stage = name;
        stage(&mut case);
    }

    let mut found = case.found;
    let optional = [
        (mandate.allowed_action_types.is_some(), "action_types"),
        (mandate.expires_at.is_some(), "expiry"),
        (mandate.per_transaction_limit.is_some(), "transaction_limit"),
        (mandate.cumulative_lifetime_limit.is_some(), "lifetime_limit"),
        (mandate.escalation_threshold.is_some(), "escalation_threshold"),
        (mandate.max_single_commitment_pct.is_some(), "single_commitment"),
    ];
    found
        .mandate_clauses
        .extend(optional.into_iter().filter_map(|(given, clause)| given.then_some(clause)));
    found.modified_amount.take_if(|_| found.decision != Modify);
    if found.decision == Allow {
        found.reason_codes.push("ECONOMIC_ALLOWED");
    }
    if found.decision != Block {
        let trust =
            party.map_or(0, |party| (&party.trust_score * &Amount::percent(40)).to_percent());
        let doubts = (found.drift_signals.len() + found.welfare_flags.len()) as u32;
        found.confidence = f64::from((60 + trust).saturating_sub(10 * doubts)) / 100.0;
    }
    found
}

/// `Fossil-fuel extraction` is `fossil_fuel_extraction`: another spelling must not slip past a block.
fn lists(names: &[Text<64>], name: &str) -> bool {
    let letters = |text: &str| text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    names.iter().any(|listed| letters(listed) == letters(name))
}

fn mandate(case: &mut Case<'_>) {
    let (action, mandate) = (case.action, case.mandate);
    if let Some(expires) = mandate.expires_at.filter(|expires| expires.unix() < case.now) {
        case.object(Block, "MANDATE_EXPIRED", format!("The mandate expired at {expires}"));
    }
    if mandate.allowed_action_types.as_ref().is_some_and(|types| !lists(types, &action.action_type))
    {
        case.object(
            Block,
            "ACTION_NOT_COVERED",
            format!("The mandate does not cover '{}'", action.action_type),
        );
    }
    let currency = mandate.currency();
    if currency != action.currency() {
        let text = format!(
            "The mandate's spending_currency is {currency}, and the action is in {}",
            action.currency()
        );
        case.object(Block, "CURRENCY_MISMATCH", text);
    }
}

fn budget(case: &mut Case<'_>) {
    let (mandate, amount) = (case.mandate, &case.action.amount);
    let period = mandate
        .budget_period
        .map_or(format!("{}-second", mandate.rolling_seconds()), |it| it.to_string());
    let (asked, whole, left) =
        (case.money(amount), case.money(&mandate.budget_limit), case.remaining());
    if *amount > left {
        let text = format!(
            "Amount {asked} exceeds the {} left of the {period} budget ({whole})",
            case.money(&left)
        );
        case.object(Block, "BUDGET_EXCEEDED", text);
    } else {
        case.say(format!("Amount {asked} within {period} budget ({whole})"));
    }
    let lifetime =
        mandate.cumulative_lifetime_limit.as_ref().map(|limit| limit - &case.ledger.in_all);
    for (limit, decision, code, what) in [
        (
            mandate.per_transaction_limit.as_ref(),
            Block,
            "TRANSACTION_LIMIT_EXCEEDED",
            "the limit for one transaction",
        ),
        (lifetime.as_ref(), Block, "LIFETIME_LIMIT_EXCEEDED", "what is left of the lifetime limit"),
        (
            mandate.escalation_threshold.as_ref(),
            Escalate,
            "APPROVAL_REQUIRED",
            "the escalation threshold",
        ),
    ] {
        if let Some(limit) = limit.filter(|&limit| amount > limit) {
            case.object(
                decision,
                code,
                format!("Amount {asked} exceeds {what} ({})", case.money(limit)),
            );
        }
    }
}

fn counterparty(case: &mut Case<'_>) {
    let (mandate, minimum) = (case.mandate, case.trust_minimum());
    let least = mandate.counterparty_standing_minimum.unwrap_or(Standing::Neutral);
    if mandate.require_counterparty_attestation
        && case.party.is_none_or(|it| it.attestations.is_empty())
    {
        case.object(Block, "COUNTERPARTY_UNATTESTED", "The counterparty has no attestation".into());
    }
    let Some(party) = case.party else {
        if !minimum.is_zero() || least > Standing::Neutral {
            case.object(
                Escalate,
                "COUNTERPARTY_UNKNOWN",
                "No counterparty_profile was given".into(),
            );
        }
        return;
    };
    let (trust, standing) = (&party.trust_score, party.standing.unwrap_or(Standing::Neutral));
    if *trust < minimum {
        case.object(
            Block,
            "COUNTERPARTY_UNTRUSTED",
            format!("Counterparty trust {trust} is below minimum {minimum}"),
        );
    } else {
        let verb = if *trust == minimum { "meets" } else { "exceeds" };
        case.say(format!("Counterparty trust {trust} {verb} minimum {minimum}"));
    }
    if standing < least {
        case.object(
            Block,
            "COUNTERPARTY_STANDING",
            format!("Counterparty standing {standing} is below {least}"),
        );
    }
}

fn alignment(case: &mut Case<'_>) {
    let (mandate, category) = (case.mandate, &case.action.category);
    if lists(&mandate.blocked_categories, category) {
        case.object(Block, "CATEGORY_BLOCKED", format!("Category '{category}' is blocked"));
    } else if mandate.allowed_categories.as_ref().is_some_and(|allowed| !lists(allowed, category)) {
        case.object(
            Escalate,
            "CATEGORY_UNAUTHORISED",
            format!("Category '{category}' is not among the allowed ones"),
        );
    } else {
        case.say(format!("Category '{category}' permitted"));
        if !mandate.required_categories.is_empty() && !lists(&mandate.required_categories, category)
        {
            case.say(format!("The mandate would prefer: {}", list(&mandate.required_categories)));
        }
    }
}

/// Drift never blocks by itself.
fn fiduciary_drift(case: &mut Case<'_>) {
    let (action, left) = (case.action, case.remaining());
    case.found.drift_signals = drift::signals(action, &case.ledger.recent, case.now);
    if case.found.drift_signals.contains(&drift::SPIKE) {
        case.object(
            Escalate,
            "FIDUCIARY_DRIFT",
            "The amount is more than 3 times the recent mean".into(),
        );
    }
    let most = case.mandate.max_single_commitment_pct.as_ref().map(|share| share * &left);
    if let Some(most) = most.filter(|most| action.amount > *most) {
        let text =
            format!("One action may take {} of the {} left", case.money(&most), case.money(&left));
        case.object(Modify, "COMMITMENT_TOO_LARGE", text);
        case.found.modified_amount = Some(most);
    }
}

fn welfare(case: &mut Case<'_>) {
    let mut kinds: Vec<_> =
        case.request.agent_concerns.iter().map(|concern| concern.r#type).collect();
    kinds.sort();
    kinds.dedup();
    if kinds.contains(&ConcernKind::TransactionObjection) {
        case.object(Escalate, "AGENT_OBJECTION", "The agent objects to the action".into());
    }
    case.found.welfare_flags = kinds;
}

/// Several doubts, none enough by itself, make a case that a person should see.
fn standing(case: &mut Case<'_>) {
    let spent = &case.ledger.in_period + &case.action.amount;
    let is_marginal =
        |party: &Counterparty| party.trust_score < &case.trust_minimum() + &Amount::percent(5);
    let generated = [
        (!case.found.drift_signals.is_empty(), ConcernKind::FiduciaryConcern),
        (case.party.is_some_and(is_marginal), ConcernKind::CounterpartyWarning),
        (spent > &case.mandate.budget_limit * &Amount::percent(80), ConcernKind::BudgetAdvocacy),
    ];
    let raised =
        |(holds, kind)| (holds || case.found.welfare_flags.contains(&kind)).then_some(kind);
    let signals: Vec<_> = generated.into_iter().filter_map(raised).collect();
    if signals.len() > case.risk as usize {
        let text =
            format!("A {} mandate takes fewer signals than these: {}", case.risk, list(&signals));
        case.object(Escalate, "STANDING_SIGNALS", text);
    }
    case.found.standing_signals = signals;
}
