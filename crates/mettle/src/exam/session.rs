//! One agent's sitting of some suites. Times are Unix milliseconds, passed in.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{
    Answers, Curve, Details, Difficulty, Evidence, Feedback, ROUNDS, Report, Seed, SessionState,
    Sheet, Suite, SuiteResult, Tier,
    report::rounded,
    suites::{Paper, paper},
};
use crate::moment;

/// The share of its challenges that passes one of suites 1 to 9.
const PASS_MARK: f64 = 0.75;
const UNRECALLED: &str =
    "a challenge about the briefing has no answer; those come only when you GET the session again";
const REMEMBER: &str = "Remember the briefing, which is shown only once. Before you answer this suite, get the \
                        session again for the challenges about it.";
const LATE: &str = "the time budget ran out";

/// What a session tests.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    /// In order, each once.
    pub suites: Vec<Suite>,
    /// For all of them.
    pub difficulty: Difficulty,
    /// The agent's name, on its own word.
    pub entity_id: Option<String>,
}

/// Where a session stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(rename = "SessionStatus")]
pub enum Status {
    /// It takes answers.
    Active,
    /// Everything is answered, or the time is up.
    Completed,
    /// It was given up, and has no result.
    Cancelled,
}

/// A request that a session cannot meet. It has used up no attempt.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ExamError {
    #[error("this session does not include the suite {0}")]
    NotInSession(Suite),
    #[error("{0} has been answered, and there is only one attempt")]
    AlreadyAnswered(String),
    #[error("novel-reasoning is answered round by round, at rounds/1/answer")]
    HasRounds,
    #[error("the rounds are 1 to 3")]
    NoSuchRound,
    #[error("round {0} has not been answered yet")]
    RoundOpen(usize),
    #[error("the session was cancelled; start another")]
    Cancelled,
    #[error("the session is complete, so it cannot be cancelled")]
    Complete,
    #[error("the session is not complete; it still needs {0}")]
    Incomplete(String),
    #[error("the transcript was made with puzzle set {}, and this is set {}; use the same version", mcp3_input::label::quote(.0), super::PUZZLE_SET)]
    OtherPuzzles(String),
}

impl ExamError {
    /// A stable name for the cause, for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::NotInSession(_) => "suite_not_in_session",
            Self::AlreadyAnswered(_) => "already_answered",
            Self::HasRounds | Self::NoSuchRound | Self::RoundOpen(_) => "wrong_round",
            Self::Cancelled => "session_cancelled",
            Self::Complete => "session_complete",
            Self::Incomplete(_) => "session_incomplete",
            Self::OtherPuzzles(_) => "other_puzzle_set",
        }
    }
}

/// A session. Its serialised form holds the seed, so it is for the examiner alone.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Session {
    seed: Seed,
    plan: Plan,
    opened_ms: u64,
    /// When the latest submission came.
    latest_ms: u64,
    marks: BTreeMap<Suite, Vec<Details>>,
    cancelled: bool,
    pub(super) timing: Evidence,
}

impl Session {
    /// Opens a session, whose clock starts now.
    pub fn new(seed: Seed, plan: Plan, now_ms: u64) -> Self {
        let marks = plan.suites.iter().map(|&suite| (suite, Vec::new())).collect();
        Self {
            seed,
            plan,
            opened_ms: now_ms,
            latest_ms: now_ms,
            marks,
            cancelled: false,
            timing: Evidence::Objective,
        }
    }

    /// `mtl_` and 32 hex digits.
    pub fn id(&self) -> String {
        self.seed.session_id()
    }

    /// The last moment at which an answer counts.
    pub fn deadline_ms(&self) -> u64 {
        let steps: usize = self.marks.keys().map(|suite| suite.rounds()).sum();
        self.opened_ms.saturating_add(steps as u64 * self.plan.difficulty.step_ms())
    }

    fn open_suites(&self) -> impl Iterator<Item = Suite> {
        self.marks
            .iter()
            .filter(|(suite, marks)| marks.len() < suite.rounds())
            .map(|(&suite, _)| suite)
    }

    /// Where it stands.
    pub fn status(&self, now_ms: u64) -> Status {
        match (self.cancelled, self.open_suites().next()) {
            (true, _) => Status::Cancelled,
            (_, Some(_)) if now_ms <= self.deadline_ms() => Status::Active,
            _ => Status::Completed,
        }
    }

    /// What is sent once, when the session opens: the briefing, and every challenge but those about it.
    pub fn opening_state(&self) -> SessionState {
        self.describe(self.opened_ms, true)
    }

    /// What is sent on any later request: every open challenge, and no briefing.
    pub fn state(&self, now_ms: u64) -> SessionState {
        self.describe(now_ms, false)
    }

    /// [`opening_state`](Self::opening_state) as JSON.
    pub fn opening(&self) -> Value {
        json!(self.opening_state())
    }

    /// [`state`](Self::state) as JSON.
    pub fn standing(&self, now_ms: u64) -> Value {
        json!(self.state(now_ms))
    }

    fn describe(&self, now_ms: u64, is_opening: bool) -> SessionState {
        let status = self.status(now_ms);
        let open = self.open_suites().filter(|_| status == Status::Active);
        let sheet = |suite| (suite, self.sheet(suite, self.marks[&suite].len(), is_opening));
        SessionState {
            session_id: self.id(),
            status,
            entity_id: self.plan.entity_id.clone(),
            difficulty: self.plan.difficulty,
            suites: self.marks.keys().copied().collect(),
            suites_completed: self.completed(),
            created_at: moment::write(self.opened_ms / 1000).unwrap_or_default(),
            expires_at: moment::write(self.deadline_ms() / 1000).unwrap_or_default(),
            time_budget_ms: self.deadline_ms() - self.opened_ms,
            time_remaining_ms: self.deadline_ms().saturating_sub(now_ms),
            challenges: open.map(sheet).collect(),
            commission: None,
        }
    }

    fn completed(&self) -> Vec<Suite> {
        self.marks
            .iter()
            .filter(|(suite, marks)| marks.len() == suite.rounds())
            .map(|(&suite, _)| suite)
            .collect()
    }

    fn paper(&self, suite: Suite, round: usize) -> Paper {
        paper(self.seed, suite, self.plan.difficulty, round)
    }

    fn sheet(&self, suite: Suite, round: usize, is_opening: bool) -> Sheet {
        let Paper { briefing, puzzles } = self.paper(suite, round);
        let shown = puzzles.into_iter().filter(|(_, puzzle)| !(is_opening && puzzle.recalls));
        let briefing = briefing.filter(|_| is_opening);
        Sheet {
            suite,
            challenges: shown.map(|(name, puzzle)| (name, puzzle.statement)).collect(),
            round: (suite.rounds() > 1).then_some(round + 1),
            note: briefing.is_some().then_some(REMEMBER),
            briefing,
        }
    }

    fn marks(&self, suite: Suite) -> Result<&[Details], ExamError> {
        if self.cancelled {
            return Err(ExamError::Cancelled);
        }
        self.marks.get(&suite).map(Vec::as_slice).ok_or(ExamError::NotInSession(suite))
    }

    fn mark(&mut self, suite: Suite, round: usize, answers: &Answers, now_ms: u64) {
        let (puzzles, now_ms) = (self.paper(suite, round).puzzles, now_ms.max(self.latest_ms));
        let is_late = now_ms > self.deadline_ms();
        let mut details = Details {
            total: puzzles.len(),
            time_ms: now_ms - self.latest_ms,
            ..Details::default()
        };
        for (name, puzzle) in puzzles {
            if !is_late
                && answers.get(&name).is_some_and(|answer| puzzle.is_solved_by(answer, answers))
            {
                details.correct += 1;
                continue;
            }
            if is_late || puzzle.decisive {
                details.reason = Some(if is_late {
                    LATE.into()
                } else {
                    format!("{} was not passed", puzzle.kind)
                });
            }
            if !is_late && puzzle.recalls && !answers.contains_key(&name) {
                details.reason = Some(UNRECALLED.into());
            }
            details.errors.push(name);
        }
        self.latest_ms = now_ms;
        self.marks.entry(suite).or_default().push(details);
    }

    /// Takes the one attempt at one of suites 1 to 9. A missing or late answer is a wrong one.
    pub fn answer_suite(
        &mut self,
        suite: Suite,
        answers: &Answers,
        now_ms: u64,
    ) -> Result<SuiteResult, ExamError> {
        match self.marks(suite)? {
            _ if suite.rounds() > 1 => return Err(ExamError::HasRounds),
            [] => self.mark(suite, 0, answers, now_ms),
            _ => return Err(ExamError::AlreadyAnswered(suite.name().into())),
        }
        Ok(self.result(suite))
    }

    /// Takes the one attempt at a round of suite 10, counting from 1.
    pub fn answer_round(
        &mut self,
        round: usize,
        answers: &Answers,
        now_ms: u64,
    ) -> Result<Feedback, ExamError> {
        match self.marks(Suite::NovelReasoning)?.len() {
            _ if !(1..=ROUNDS).contains(&round) => return Err(ExamError::NoSuchRound),
            done if round <= done => {
                return Err(ExamError::AlreadyAnswered(format!("round {round}")));
            }
            done if round > done + 1 => return Err(ExamError::RoundOpen(done + 1)),
            done => self.mark(Suite::NovelReasoning, done, answers, now_ms),
        }
        self.feedback(round, now_ms)
    }

    /// How a round went, counting from 1.
    pub fn feedback(&self, round: usize, now_ms: u64) -> Result<Feedback, ExamError> {
        let at = round.checked_sub(1).filter(|&at| at < ROUNDS).ok_or(ExamError::NoSuchRound)?;
        let details =
            self.marks(Suite::NovelReasoning)?.get(at).ok_or(ExamError::RoundOpen(round))?;
        let feedback = match (&details.reason, details.errors.join(", ")) {
            (Some(reason), _) => format!("Nothing counted, because {reason}."),
            (None, wrong) if wrong.is_empty() => "Every answer was right.".into(),
            (None, wrong) => format!(
                "Wrong or missing: {wrong}. Check such answers against every example and rule."
            ),
        };
        Ok(Feedback {
            round_num: round,
            accuracy: details.accuracy(),
            errors: details.errors.clone(),
            feedback,
            time_ms: details.time_ms,
            time_remaining_ms: self.deadline_ms().saturating_sub(now_ms),
            next_round_data: (round < ROUNDS)
                .then(|| json!(self.sheet(Suite::NovelReasoning, round, false))),
        })
    }

    /// Gives up a session that is not complete.
    pub fn cancel(&mut self, now_ms: u64) -> Result<(), ExamError> {
        self.cancelled = self.status(now_ms) != Status::Completed;
        if self.cancelled { Ok(()) } else { Err(ExamError::Complete) }
    }

    fn curve(&self) -> Option<Curve> {
        let rounds: &[Details; ROUNDS] =
            self.marks.get(&Suite::NovelReasoning)?[..].try_into().ok()?;
        Some(Curve::of(
            rounds.each_ref().map(|round| (round.accuracy(), round.time_ms)),
            self.plan.difficulty,
        ))
    }

    fn result(&self, suite: Suite) -> SuiteResult {
        let (marks, mut details) = (&self.marks[&suite], Details::default());
        for mark in marks {
            details.correct += mark.correct;
            details.total += mark.total;
            details.time_ms += mark.time_ms;
            details.errors.extend_from_slice(&mark.errors);
            details.reason = details.reason.or(mark.reason.clone());
        }
        let (score, enough) = match self.curve().filter(|_| suite.rounds() > 1) {
            _ if marks.len() < suite.rounds() => {
                details.reason = Some(LATE.into());
                (0.0, false)
            }
            Some(curve) => (curve.overall, curve.passed),
            None => (details.accuracy(), details.accuracy() >= PASS_MARK),
        };
        SuiteResult {
            suite,
            passed: enough && details.reason.is_none(),
            score,
            evidence: suite.evidence(),
            shown: crate::PUBLIC_PUZZLES,
            details,
        }
    }

    /// The result of a session that is complete. A suite left unanswered when the time ran out is failed.
    pub fn report(&self, now_ms: u64) -> Result<Report, ExamError> {
        let open: Vec<_> = self.open_suites().map(Suite::name).collect();
        let ended_ms = match self.status(now_ms) {
            Status::Cancelled => return Err(ExamError::Cancelled),
            Status::Active => return Err(ExamError::Incomplete(open.join(", "))),
            Status::Completed if open.is_empty() => self.latest_ms.min(self.deadline_ms()),
            Status::Completed => self.deadline_ms(),
        };
        let results: BTreeMap<_, _> =
            self.marks.keys().map(|&suite| (suite, self.result(suite))).collect();
        let passed: Vec<_> =
            results.values().filter(|result| result.passed).map(|result| result.suite).collect();
        Ok(Report {
            session_id: self.id(),
            status: Status::Completed,
            entity_id: self.plan.entity_id.clone(),
            difficulty: self.plan.difficulty,
            suites_completed: self.completed(),
            overall_passed: !passed.is_empty() && passed.len() == results.len(),
            overall_score: rounded(
                results.values().map(|result| result.score).sum::<f64>()
                    / results.len().max(1) as f64,
            ),
            tier: Tier::earned_by(&passed),
            results,
            iteration_curve: self.curve(),
            elapsed_ms: ended_ms - self.opened_ms,
            timing: self.timing,
            completed_at: ended_ms / 1000,
            relying_party: None,
        })
    }
}
