//! The iteration curve of suite 10.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Difficulty, ROUNDS, report::rounded};

/// Speed can move a round's credit by no more than one of its five puzzles does. So hurrying past a
/// puzzle never pays.
const PACE_SHARE: f64 = 0.2;

/// Each round's allowance of time, as a share of a step.
const ALLOWANCE: [f64; ROUNDS] = [1.0, 0.85, 0.7];

/// How the three rounds went. No part of it falls when a round's accuracy rises.
#[derive(Debug, Clone, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Curve {
    /// `round_1` to `round_3`, each with its `accuracy` and `time_ms`.
    #[serde(flatten)]
    pub rounds: BTreeMap<String, Value>,
    /// `accelerating`, `steady` or `decelerating`. It describes the times, and is not scored.
    pub curve_type: &'static str,
    /// Accuracy, discounted where a round overran an allowance that shrinks each round.
    pub time_trend: f64,
    /// Accuracy, with the rounds weighted 1, 2 and 3.
    pub improvement: f64,
    /// Accuracy in the rounds that follow feedback.
    pub feedback_response: f64,
    /// The accuracy of the worst round.
    pub anti_script: f64,
    /// The four, weighted 30, 30, 25 and 15.
    pub overall: f64,
    /// Whether that is enough.
    pub passed: bool,
}

impl Curve {
    /// From each round's accuracy, in fifths, and its time in milliseconds.
    pub fn of(rounds: [(f64, u64); ROUNDS], difficulty: Difficulty) -> Self {
        let [(first, first_ms), (second, _), (last, last_ms)] = rounds;
        let paced = |(&(accuracy, ms), share): (&(f64, u64), f64)| {
            let pace = (share * difficulty.step_ms() as f64 / ms.max(1) as f64).min(1.0);
            accuracy * (1.0 - PACE_SHARE + PACE_SHARE * pace)
        };
        let time_trend = rounds.iter().zip(ALLOWANCE).map(paced).sum::<f64>() / 3.0;
        let improvement = (first + 2.0 * second + 3.0 * last) / 6.0;
        let (feedback_response, anti_script) = ((second + last) / 2.0, first.min(second).min(last));
        let overall = rounded(
            0.30 * time_trend + 0.30 * improvement + 0.25 * feedback_response + 0.15 * anti_script,
        );
        let entry = |(number, (accuracy, ms))| {
            (format!("round_{number}"), json!({ "accuracy": accuracy, "time_ms": ms }))
        };
        Self {
            rounds: (1..=ROUNDS).zip(rounds).map(entry).collect(),
            curve_type: match last_ms.max(1) as f64 / first_ms.max(1) as f64 {
                ..0.9 => "accelerating",
                1.1.. => "decelerating",
                _ => "steady",
            },
            time_trend: rounded(time_trend),
            improvement: rounded(improvement),
            feedback_response: rounded(feedback_response),
            anti_script,
            overall,
            passed: last >= 0.6
                && overall >= if difficulty == Difficulty::Easy { 0.55 } else { 0.65 },
        }
    }
}
