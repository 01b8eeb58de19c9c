//! A mandate that its owner has stored. The agent says only what it wants to do.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Action, Amount, Concern, Counterparty, Decision, Evaluation, Ledger, Mandate, Request, evaluate,
};
use crate::{FieldError, Text, from_json};

const MAX_COUNTERPARTIES: usize = 256;

/// What an owner lets one agent spend.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `agent` and `mandate`")]
#[non_exhaustive]
pub struct OwnersTerms {
    /// The audience of its API key, its address, or the host of an OAuth client of the owner's.
    pub agent: Text,
    /// The limits.
    pub mandate: Mandate,
    /// The owner's word on each `vendor`, in any letter case.
    pub counterparties: Option<BTreeMap<String, Counterparty>>,
}

/// What an agent asks under a stored mandate.
#[derive(Debug, Clone, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `economic_action` and `mandate_id`")]
#[non_exhaustive]
pub struct Proposal {
    /// The mandate that the owner has stored.
    pub mandate_id: Text,
    /// The spend.
    pub economic_action: Action,
    /// It can make the decision more severe, and never milder.
    pub counterparty_profile: Option<Counterparty>,
    /// The agent's own doubts about the action.
    #[serde(default)]
    pub agent_concerns: Vec<Concern>,
    /// Judge the action without counting it, or asking the owner.
    #[serde(default)]
    pub dry_run: bool,
}

impl Proposal {
    /// Reads one, and checks what its types cannot.
    pub fn from_json(json: serde_json::Value) -> Result<Self, FieldError> {
        if json.get("fiduciary_mandate").is_some() {
            let problem = "leave it out: with mandate_id, the limits are the owner's";
            return Err(FieldError::new("fiduciary_mandate", problem));
        }
        let proposal: Self = from_json(json)?;
        proposal.counterparty_profile.iter().try_for_each(|it| it.check("counterparty_profile"))?;
        Ok(proposal)
    }
}

impl OwnersTerms {
    /// Reads them, and checks what their types cannot.
    pub fn from_json(json: serde_json::Value) -> Result<Self, FieldError> {
        let terms: Self = from_json(json)?;
        terms.mandate.check("mandate")?;
        if terms.counterparties.as_ref().is_some_and(|all| all.len() > MAX_COUNTERPARTIES) {
            return Err(FieldError::new("counterparties", "expected at most 256"));
        }
        terms.counterparties.iter().flatten().try_for_each(|(_, it)| it.check("counterparties"))?;
        Ok(terms)
    }

    /// [`evaluate`] under these terms. Nothing that the agent says of a counterparty makes it milder.
    pub fn evaluate(&self, proposal: &Proposal, ledger: &Ledger, now: u64) -> Evaluation {
        let mut request = Request {
            economic_action: proposal.economic_action.clone(),
            fiduciary_mandate: self.mandate.clone(),
            counterparty_profile: proposal.counterparty_profile.clone(),
            agent_concerns: proposal.agent_concerns.clone(),
            dry_run: proposal.dry_run,
        };
        let by_agent =
            request.counterparty_profile.is_some().then(|| evaluate(&request, ledger, now));

        let vendor = proposal.economic_action.vendor.as_deref().unwrap_or_default().trim();
        let mut known = self.counterparties.iter().flatten();
        let known = known.find(|(name, _)| name.trim().eq_ignore_ascii_case(vendor));
        request.counterparty_profile = known.map(|(_, profile)| profile.clone());
        if !self.minds_counterparties() {
            request.fiduciary_mandate.counterparty_trust_minimum = Some(Amount::default());
        }
        let by_owner = evaluate(&request, ledger, now);
        by_agent.filter(|it| it.decision > by_owner.decision).unwrap_or(by_owner)
    }

    /// An owner who has said nothing about counterparties is not asked about each.
    fn minds_counterparties(&self) -> bool {
        let Mandate { risk_profile, counterparty_trust_minimum, .. } = &self.mandate;
        self.counterparties.is_some()
            || risk_profile.is_some()
            || counterparty_trust_minimum.is_some()
    }
}

impl Evaluation {
    /// The owner has approved the action. That lifts an escalation, and never a block.
    pub fn approve(&mut self) {
        if self.decision != Decision::Block {
            self.overrule(Decision::Allow, "OWNER_APPROVED", "The owner has approved it");
            self.modified_amount = None;
            self.reason_codes = vec!["OWNER_APPROVED", "ECONOMIC_ALLOWED"];
        }
    }

    /// The owner has declined it.
    pub fn decline(&mut self) {
        self.overrule(Decision::Block, "OWNER_DECLINED", "The owner has declined it");
    }

    /// The owner has been asked. Unless it is blocked, it stays escalated until the owner answers.
    pub fn await_owner(&mut self) {
        if self.decision != Decision::Block {
            let text = "It waits for the owner. Send the same action again later";
            self.overrule(Decision::Escalate, "AWAITING_OWNER", text);
        }
    }

    /// It was allowed and counted before. To allow it again would let it be paid twice.
    pub fn refuse_repeat(&mut self) {
        let text = "An action with this id was allowed and counted before";
        self.reason_codes.clear();
        self.reasoning.clear();
        self.modified_amount = None;
        self.overrule(Decision::Block, "ALREADY_ALLOWED", text);
    }

    /// It was only tried.
    pub fn mark_dry_run(&mut self) {
        self.reason_codes.push("DRY_RUN");
        self.reasoning.push("This was a dry run. Nothing is counted, so do not go ahead".into());
    }

    fn overrule(&mut self, decision: Decision, code: &'static str, text: &str) {
        if decision != self.decision {
            self.stage = if decision == Decision::Allow { "complete" } else { "owner" };
        }
        self.decision = decision;
        self.reason_codes.retain(|&code| code != "ECONOMIC_ALLOWED");
        self.reason_codes.push(code);
        self.reasoning.push(text.into());
    }
}
