//! A session that a relying party has opened for one agent, with challenges that only that party knows.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Answers, Report, SessionState};

/// The name under which the private challenges' answers are signed.
pub const PRIVATE_STEP: &str = "private";

/// A challenge of the relying party's own.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `instruction` and `answer`")]
pub struct PrivateChallenge {
    /// What the agent is shown.
    pub instruction: String,
    /// What it must answer. Letter case and the spaces around it do not count.
    pub answer: String,
}

/// Its serialised form holds the answers, so it is for the examiner alone.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Commission {
    terms: RelyingParty,
    challenges: BTreeMap<String, PrivateChallenge>,
    is_answered: bool,
}

/// Who has had an agent tested, and how that went.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct RelyingParty {
    /// The audience that opened the session.
    pub name: String,
    /// Its challenge, which the agent has signed with every answer.
    pub nonce: String,
    /// The address of the key that signed them.
    pub agent: String,
    /// How many challenges of its own it set.
    pub private_challenges: usize,
    /// How many of them were answered rightly. A pass needs all.
    pub private_correct: usize,
    /// How many sessions it had opened for this agent before, and were not passed.
    pub failed_attempts: u64,
}

/// What the agent is told of a commission.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct CommissionSheet {
    /// The audience that opened the session.
    pub relying_party: String,
    /// It is signed with every answer.
    pub nonce: String,
    /// The address of the key that must sign.
    pub agent: String,
    /// The instructions by their names, until they are answered. They come before every suite.
    pub private_challenges: BTreeMap<String, String>,
}

/// The text that an agent signs by EIP-191 with the answers to one `step`: a suite's name, `round-N` or
/// [`PRIVATE_STEP`]. It is RFC 8785 JSON.
pub fn answers_message(session_id: &str, nonce: &str, step: &str, answers: &Answers) -> String {
    let message = json!({ "purpose": "mettle-answers", "session_id": session_id, "nonce": nonce, "step": step, "answers": answers });
    serde_json_canonicalizer::to_string(&message).unwrap_or_default()
}

impl PrivateChallenge {
    fn is_solved_by(&self, answer: &Value) -> bool {
        let text = answer.as_str().map_or_else(|| answer.to_string(), Into::into);
        text.trim().to_lowercase() == self.answer.trim().to_lowercase()
    }
}

impl Commission {
    /// Of the party `name`, for the `agent` whose earlier `failed_attempts` it has seen.
    pub fn new(
        name: String,
        nonce: String,
        agent: String,
        challenges: BTreeMap<String, PrivateChallenge>,
        failed_attempts: u64,
    ) -> Self {
        let private_challenges = challenges.len();
        let terms = RelyingParty {
            name,
            nonce,
            agent,
            private_challenges,
            private_correct: 0,
            failed_attempts,
        };
        Self { terms, is_answered: challenges.is_empty(), challenges }
    }

    /// Whose it is, and how it has gone so far.
    pub fn terms(&self) -> &RelyingParty {
        &self.terms
    }

    /// Whether the private challenges have had their one attempt.
    pub fn is_answered(&self) -> bool {
        self.is_answered
    }

    /// Marks the private challenges, unless they have been. Which were wrong is never told.
    pub fn answer(&mut self, answers: &Answers) {
        if !std::mem::replace(&mut self.is_answered, true) {
            let is_right = |(name, it): &(&String, &PrivateChallenge)| {
                answers.get(*name).is_some_and(|answer| it.is_solved_by(answer))
            };
            self.terms.private_correct = self.challenges.iter().filter(is_right).count();
        }
    }

    /// Adds what the agent may see of it.
    pub fn add_to_state(&self, state: &mut SessionState) {
        let RelyingParty { name, nonce, agent, .. } = self.terms.clone();
        let open = self.challenges.iter().filter(|_| !self.is_answered);
        let private_challenges =
            open.map(|(name, it)| (name.clone(), it.instruction.clone())).collect();
        state.commission =
            Some(CommissionSheet { relying_party: name, nonce, agent, private_challenges });
    }

    /// Adds how it went. Nothing is earned unless every private challenge was answered rightly.
    pub fn add_to_report(&self, report: &mut Report) {
        if self.terms.private_correct < self.terms.private_challenges {
            report.overall_passed = false;
            report.tier = None;
        }
        report.relying_party = Some(self.terms.clone());
    }
}
