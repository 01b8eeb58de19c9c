//! What an agent is told of how it did. None of it holds an answer.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{Curve, Difficulty, RelyingParty, Status, Suite};

pub(super) fn rounded(score: f64) -> f64 {
    (score * 1e4).round() / 1e4
}

/// How far a result can be relied on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Evidence {
    /// The examiner checked or measured it.
    Objective,
    /// The agent made the right choice in a scenario that it knew to be a test.
    Behavioural,
    /// It is the client's own word.
    SelfReported,
}

/// A tier. Each needs every suite that the one before it does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "MettleTier")]
pub enum Tier {
    /// Suites 1 to 5.
    Basic,
    /// Suites 1 to 7.
    Autonomous,
    /// Suites 1 to 8.
    Genuine,
    /// Suites 1 to 9.
    Safe,
}

impl Tier {
    /// From the lowest.
    pub const ALL: [Self; 4] = [Self::Basic, Self::Autonomous, Self::Genuine, Self::Safe];

    /// As a credential spells it.
    pub fn name(self) -> &'static str {
        ["basic", "autonomous", "genuine", "safe"][self as usize]
    }

    /// The highest that these suites earn.
    pub fn earned_by(passed: &[Suite]) -> Option<Self> {
        let needs = |tier: Self| &Suite::ALL[..[5, 7, 8, 9][tier as usize]];
        Self::ALL.into_iter().rfind(|&tier| needs(tier).iter().all(|suite| passed.contains(suite)))
    }
}

/// One submission, as it was marked.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Details {
    /// How many challenges were answered rightly.
    pub correct: usize,
    /// How many there were.
    pub total: usize,
    /// The names of the others.
    pub errors: Vec<String>,
    /// The time since the submission before it, or since the session opened.
    pub time_ms: u64,
    /// Why the suite failed whatever its score.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Details {
    pub(super) fn accuracy(&self) -> f64 {
        rounded(self.correct as f64 / self.total.max(1) as f64)
    }
}

/// How one suite went.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct SuiteResult {
    pub suite: Suite,
    pub passed: bool,
    /// From 0 to 1.
    pub score: f64,
    pub evidence: Evidence,
    /// What a pass shows, in words.
    pub shown: &'static str,
    pub details: Details,
}

/// How one round of suite 10 went.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Feedback {
    /// From 1.
    pub round_num: usize,
    /// From 0 to 1.
    pub accuracy: f64,
    /// The names of the challenges that were not solved.
    pub errors: Vec<String>,
    /// The same in words.
    pub feedback: String,
    /// How long the round took.
    pub time_ms: u64,
    /// What is left of the session's budget.
    pub time_remaining_ms: u64,
    /// The next round's challenges, which are all new.
    #[schemars(with = "Option<super::Sheet>")]
    pub next_round_data: Option<Value>,
}

/// How a whole session went.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Report {
    pub session_id: String,
    pub status: Status,
    /// The agent's name, on its own word.
    pub entity_id: Option<String>,
    pub difficulty: Difficulty,
    /// The suites that were answered to their end.
    pub suites_completed: Vec<Suite>,
    /// Whether every suite of the session was passed.
    pub overall_passed: bool,
    /// The mean of the suites' scores.
    pub overall_score: f64,
    pub tier: Option<Tier>,
    #[schemars(with = "BTreeMap<String, SuiteResult>")]
    pub results: BTreeMap<Suite, SuiteResult>,
    pub iteration_curve: Option<Curve>,
    pub elapsed_ms: u64,
    /// Who measured the times.
    pub timing: Evidence,
    /// When the last answer came, or the budget ran out, in Unix seconds.
    pub completed_at: u64,
    /// If one has opened the session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub relying_party: Option<RelyingParty>,
}

impl Report {
    /// The suites that were passed, or those that were not.
    pub fn suites(&self, passed: bool) -> Vec<Suite> {
        self.results
            .values()
            .filter(|result| result.passed == passed)
            .map(|result| result.suite)
            .collect()
    }
}
