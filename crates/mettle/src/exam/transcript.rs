//! The record of a session that a client ran, for a notary to mark again.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Answers, Difficulty, Evidence, ExamError, PUZZLE_SET, Plan, Seed, Session, Suite};

/// One set of answers.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Submission {
    /// `novel-reasoning` comes three times, once for each round.
    pub suite: Suite,
    /// By the name of their challenge.
    pub answers: Answers,
    /// How long they took, on the client's word.
    #[serde(default)]
    pub time_ms: u32,
}

/// Everything that an agent answered. It has no scores, since the notary works out its own.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Transcript {
    /// The seed that the notary gave out.
    #[schemars(with = "String")]
    pub seed: Seed,
    /// The version of the generators that made the puzzles.
    pub puzzle_set: String,
    /// For every suite.
    pub difficulty: Difficulty,
    /// The agent's name, on its own word.
    pub entity_id: Option<String>,
    /// In the order in which they were made.
    pub submissions: Vec<Submission>,
}

impl Transcript {
    /// Marks the answers as a session that ends now, and whose times are labelled as self-reported.
    pub fn replay(&self, now_ms: u64) -> Result<Session, ExamError> {
        if self.puzzle_set != PUZZLE_SET {
            return Err(ExamError::OtherPuzzles(self.puzzle_set.clone()));
        }
        let suites = Suite::ALL
            .into_iter()
            .filter(|&suite| self.submissions.iter().any(|it| it.suite == suite));
        let plan = Plan {
            suites: suites.collect(),
            difficulty: self.difficulty,
            entity_id: self.entity_id.clone(),
        };
        if plan.suites.is_empty() {
            return Err(ExamError::Incomplete("at least one submission".into()));
        }
        let mut clock =
            now_ms.saturating_sub(self.submissions.iter().map(|it| u64::from(it.time_ms)).sum());
        let (mut session, mut round) = (Session::new(self.seed, plan, clock), 0);
        session.timing = Evidence::SelfReported;
        for Submission { suite, answers, time_ms } in &self.submissions {
            clock += u64::from(*time_ms);
            if suite.rounds() > 1 {
                round += 1;
                session.answer_round(round, answers, clock)?;
            } else {
                session.answer_suite(*suite, answers, clock)?;
            }
        }
        session.report(now_ms).map(|_| session)
    }
}
