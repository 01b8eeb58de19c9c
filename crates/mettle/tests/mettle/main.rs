//! The crate through its public interface.

#![allow(clippy::unwrap_used)]

mod baselines;
mod formats;
mod jwt;
mod session;

use mcp3_mettle::exam::{Difficulty, Plan, Seed, Session, Suite, Transcript};

const OPENED: u64 = 1_800_000_000_000;
const DIFFICULTIES: [Difficulty; 3] = [Difficulty::Easy, Difficulty::Standard, Difficulty::Hard];

fn open(seed: Seed, difficulty: Difficulty) -> Session {
    Session::new(seed, Plan { suites: Suite::ALL.into(), difficulty, entity_id: None }, OPENED)
}

/// The right answers to one session at each difficulty, from the solver in `tests/harness`.
fn solved() -> [Transcript; 3] {
    serde_json::from_str(include_str!("solved.json")).expect("the fixture is three transcripts")
}
