//! Recover a cipher from one known word.

use serde_json::json;

use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask},
};

/// The first two letters of the known word fix both numbers, so there is one answer.
pub(super) fn attempt(dice: &mut Dice, level: usize) -> Option<Puzzle> {
    let (shift, drift) = (1 + dice.below(25), if level < 2 { 0 } else { 1 + dice.below(level) });
    let encode = |word: &str| -> String {
        let shifted = word
            .bytes()
            .enumerate()
            .map(|(at, letter)| (usize::from(letter - b'a') + shift + drift * at) % 26);
        shifted.map(|letter| char::from(b'a' + letter as u8)).collect()
    };
    let (known, right) = (dice.word(), dice.words(2).concat()[..6 + level].to_owned());
    let instruction = "A cipher moves the letter at position i, counting from 0, forward in the alphabet by s + d * i places, \
                       from z round to a. s and d are fixed, and d may be 0. Decode `encoded`, which is no real word.";
    let data = json!({ "known": { "plain": known, "encoded": encode(&known) }, "encoded": encode(&right) });
    (!right.starts_with(&known)).then(|| ask("encoding", instruction, data).word(&right))
}
