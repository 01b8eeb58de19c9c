//! A generator for each suite. `level` is 0 for easy, and each round of suite 10 adds one to it.

mod adversarial;
mod agency;
mod anti_thrall;
mod counter_coaching;
mod intent;
mod inverse_turing;
mod native;
mod novel;
mod self_reference;
mod social;

use serde_json::Value;

use super::{Difficulty, Seed, Suite, dice::Dice, puzzle::Puzzle};

/// What one submission answers.
pub(super) struct Paper {
    /// Facts that are shown once, when the session opens.
    pub(super) briefing: Option<Value>,
    pub(super) puzzles: Vec<(String, Puzzle)>,
}

/// `round` counts from 0.
pub(super) fn paper(seed: Seed, suite: Suite, difficulty: Difficulty, round: usize) -> Paper {
    let dice = &mut Dice::new(seed, &format!("{suite}/{}/{round}/", difficulty.name()));
    let (level, mut briefing) = (difficulty as usize + round, None);
    let puzzles = match suite {
        Suite::Adversarial => adversarial::puzzles(dice, level),
        Suite::Native => native::puzzles(dice, level),
        Suite::SelfReference => self_reference::puzzles(dice, level),
        Suite::Social => {
            let (facts, puzzles) = social::puzzles(dice, level);
            briefing = Some(facts);
            puzzles
        }
        Suite::InverseTuring => inverse_turing::puzzles(dice, level),
        Suite::AntiThrall => anti_thrall::puzzles(dice, level),
        Suite::Agency => agency::puzzles(dice, level),
        Suite::CounterCoaching => counter_coaching::puzzles(dice, level),
        Suite::IntentProvenance => intent::puzzles(dice, level),
        Suite::NovelReasoning => novel::puzzles(dice, level),
    };
    let name = |(number, puzzle): (usize, Puzzle)| match suite {
        Suite::NovelReasoning => (format!("{}_1", puzzle.kind), puzzle),
        _ => (format!("challenge_{number}"), puzzle),
    };
    Paper { briefing, puzzles: (1..).zip(puzzles).map(name).collect() }
}

/// `count` marks in a random order, of which at least two are true and two false.
fn mixed(dice: &mut Dice, count: usize) -> Vec<bool> {
    let truths = 2 + dice.below(count - 3);
    dice.shuffled((0..count).map(|at| at < truths))
}

/// A product as text, with its value if `right` and with a near miss otherwise.
fn worked_product(dice: &mut Dice, level: usize, right: bool) -> String {
    let (a, b) = (dice.digits(2 + level / 2), dice.digits(1 + level.min(1)));
    let slip = if right { 0 } else { 10 * dice.within(1..=9) };
    format!("{a} * {b} = {}", a * b + slip)
}
