//! The ten suites, and a session that scores them. Every puzzle comes from the session's seed, so
//! no answer is ever stored or sent.

mod commission;
mod curve;
mod dice;
mod puzzle;
mod report;
mod session;
mod sheet;
mod sitting;
mod suite;
mod suites;
mod transcript;

pub use commission::{
    Commission, CommissionSheet, PRIVATE_STEP, PrivateChallenge, RelyingParty, answers_message,
};
pub use curve::Curve;
pub use dice::Seed;
pub use puzzle::Answers;
pub use report::{Details, Evidence, Feedback, Report, SuiteResult, Tier};
pub use session::{ExamError, Plan, Session, Status};
pub use sheet::{SessionState, Sheet};
pub use sitting::{Agent, Examiner, Step, sit};
pub use suite::{Difficulty, Suite, SuiteInfo, UnknownSuite};
pub use transcript::{Submission, Transcript};

/// Names the generators. A seed gives the same puzzles wherever this is the same.
pub const PUZZLE_SET: &str = "1";

/// The rounds of suite 10.
pub const ROUNDS: usize = 3;
