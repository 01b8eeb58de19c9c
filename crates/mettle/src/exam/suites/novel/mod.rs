//! Suite 10. A puzzle with a hidden rule states the rules that it may be, and is thrown away unless
//! all of those that fit its examples give one answer.

mod constraint;
mod encoding;
mod graph;
mod logic;
mod sequence;

use crate::exam::{dice::Dice, puzzle::Puzzle};

pub(super) fn puzzles(dice: &mut Dice, level: usize) -> Vec<Puzzle> {
    let kinds =
        [sequence::attempt, constraint::attempt, encoding::attempt, graph::attempt, logic::attempt];
    kinds.map(|attempt| dice.until(|dice| attempt(dice, level))).into()
}
