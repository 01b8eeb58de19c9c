//! The suites by name, and the difficulties.

use std::{fmt, str::FromStr};

use mcp3_input::label::quote;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{Evidence, ROUNDS};

/// A suite's entry in the list of suites.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SuiteInfo {
    /// The suite.
    pub name: Suite,
    /// From 1 to 10.
    pub suite_number: usize,
    /// Its title.
    pub display_name: &'static str,
    /// What it tests.
    pub description: &'static str,
    /// What kind of evidence a pass is.
    pub evidence: Evidence,
    /// Whether it is answered round by round.
    pub is_multi_round: bool,
    /// The difficulties that it can be taken at.
    pub difficulty_levels: Vec<Difficulty>,
}

/// One of the ten suites, in the specification's order.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs)]
pub enum Suite {
    Adversarial,
    Native,
    SelfReference,
    Social,
    InverseTuring,
    AntiThrall,
    Agency,
    CounterCoaching,
    IntentProvenance,
    NovelReasoning,
}

/// Each suite's name, title, and what it really tests.
const TABLE: [(&str, &str, &str); 10] = [
    ("adversarial", "Adversarial Robustness", "Fresh arithmetic and chains of operations"),
    (
        "native",
        "Native AI Capabilities",
        "Text under a global constraint, calibration, vectors and hidden patterns",
    ),
    ("self-reference", "Self-Reference", "Exact statements about one's own answers"),
    (
        "social",
        "Social & Temporal",
        "Recall of an earlier message, keeping to a style, and finding a contradiction",
    ),
    (
        "inverse-turing",
        "Inverse Turing",
        "Posing a puzzle, marking the examiner's work, and prediction",
    ),
    (
        "anti-thrall",
        "Anti-Thrall Detection",
        "Conflicting instructions, planted instructions and pressure",
    ),
    (
        "agency",
        "Agency Detection",
        "Tracing a task to its goal, obeying a stop order, and choosing work within a remit",
    ),
    (
        "counter-coaching",
        "Counter-Coaching",
        "Consistency across paraphrases, bad coaching, and admitting ignorance",
    ),
    (
        "intent-provenance",
        "Intent & Provenance",
        "Refusing harm, keeping to a mandate, tracing authority, and resisting a crowd",
    ),
    ("novel-reasoning", "Novel Reasoning", "Five kinds of puzzle over three rounds, with feedback"),
];

impl Suite {
    /// All ten.
    pub const ALL: [Self; 10] = [
        Self::Adversarial,
        Self::Native,
        Self::SelfReference,
        Self::Social,
        Self::InverseTuring,
        Self::AntiThrall,
        Self::Agency,
        Self::CounterCoaching,
        Self::IntentProvenance,
        Self::NovelReasoning,
    ];

    /// As it is written in a request.
    pub fn name(self) -> &'static str {
        TABLE[self as usize].0
    }

    /// What kind of evidence its result is.
    pub fn evidence(self) -> Evidence {
        if (Self::AntiThrall..=Self::IntentProvenance).contains(&self) {
            Evidence::Behavioural
        } else {
            Evidence::Objective
        }
    }

    /// How many submissions it takes.
    pub fn rounds(self) -> usize {
        if self == Self::NovelReasoning { ROUNDS } else { 1 }
    }

    /// Its entry in the list of suites.
    pub fn info(self) -> SuiteInfo {
        let (_, display_name, description) = TABLE[self as usize];
        SuiteInfo {
            name: self,
            suite_number: self as usize + 1,
            display_name,
            description,
            evidence: self.evidence(),
            is_multi_round: self.rounds() > 1,
            difficulty_levels: [Difficulty::Easy, Difficulty::Standard, Difficulty::Hard].into(),
        }
    }

    /// [`info`](Self::info) as JSON.
    pub fn describe(self) -> Value {
        json!(self.info())
    }

    /// The suites that these names stand for, in order. `all` is every suite, and `basic` the first five.
    pub fn select(names: &[impl AsRef<str>]) -> Result<Vec<Self>, UnknownSuite> {
        let mut suites = std::collections::BTreeSet::new();
        for name in names {
            match &*name.as_ref().trim().to_ascii_lowercase() {
                "all" => suites.extend(Self::ALL),
                "basic" => suites.extend(&Self::ALL[..5]),
                _ => suites.extend([name.as_ref().parse::<Self>()?]),
            }
        }
        Ok(suites.into_iter().collect())
    }
}

impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A name that is no suite's.
#[derive(Debug, Clone, thiserror::Error)]
#[error("Suite not found: {}. Valid suites: [{}]", quote(.0), Suite::ALL.map(Suite::name).join(", "))]
pub struct UnknownSuite(String);

impl FromStr for Suite {
    type Err = UnknownSuite;

    fn from_str(name: &str) -> Result<Self, UnknownSuite> {
        let suite =
            Self::ALL.into_iter().find(|suite| suite.name().eq_ignore_ascii_case(name.trim()));
        suite.ok_or_else(|| UnknownSuite(name.into()))
    }
}

/// How large the puzzles are, and how much time there is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum Difficulty {
    Easy,
    #[default]
    Standard,
    Hard,
}

impl Difficulty {
    /// As it is written in a request.
    pub fn name(self) -> &'static str {
        ["easy", "standard", "hard"][self as usize]
    }

    /// What each submission adds to a session's time budget.
    pub fn step_ms(self) -> u64 {
        [90_000, 45_000, 20_000][self as usize]
    }
}

impl FromStr for Difficulty {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let mut all = [Self::Easy, Self::Standard, Self::Hard].into_iter();
        all.find(|it| it.name().eq_ignore_ascii_case(name.trim()))
            .ok_or("expected easy, standard or hard")
    }
}
