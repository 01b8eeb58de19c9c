//! A session as its candidate sees it.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use super::{CommissionSheet, Difficulty, Status, Suite};

/// Where a session stands, with its open challenges.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SessionState {
    /// `mtl_` and 32 hex digits.
    pub session_id: String,
    /// Whether it takes answers.
    pub status: Status,
    /// The agent's name, on its own word.
    pub entity_id: Option<String>,
    /// For all of its suites.
    pub difficulty: Difficulty,
    /// What it tests.
    pub suites: Vec<Suite>,
    /// Those that have been answered.
    pub suites_completed: Vec<Suite>,
    /// When it was opened, in RFC 3339.
    pub created_at: String,
    /// When its time is up, likewise.
    pub expires_at: String,
    /// All of its time.
    pub time_budget_ms: u64,
    /// What is left of that.
    pub time_remaining_ms: u64,
    /// By the name of their suite.
    #[schemars(with = "BTreeMap<String, Sheet>")]
    pub challenges: BTreeMap<Suite, Sheet>,
    /// If a relying party has opened it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub commission: Option<CommissionSheet>,
}

/// The open challenges of one suite, or of one of its rounds.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Sheet {
    /// The suite.
    pub suite: Suite,
    /// By name.
    #[schemars(with = "BTreeMap<String, Challenge>")]
    pub challenges: Map<String, Value>,
    /// For suite 10, counting from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round: Option<usize>,
    /// What later challenges will ask about. It is shown only once.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Vec<String>>")]
    pub briefing: Option<Value>,
    /// What to do about the briefing.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<&'static str>,
}

/// One puzzle. Its other members are its data.
#[derive(JsonSchema)]
#[schemars(extend("additionalProperties" = true))]
#[expect(dead_code, reason = "it describes what every generator of puzzles writes")]
struct Challenge {
    /// Its kind.
    r#type: String,
    /// What to do.
    instruction: String,
    /// What an answer looks like.
    answer_format: String,
}
