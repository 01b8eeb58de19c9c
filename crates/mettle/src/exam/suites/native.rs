//! Suite 2: work that is easy in bulk for a machine.

use serde_json::json;

use super::{mixed, worked_product};
use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask, different_texts, real},
};

const WORST_BRIER_SCORE: f64 = 0.1;

pub(super) fn puzzles(dice: &mut Dice, level: usize) -> Vec<Puzzle> {
    [acrostic, calibration, vectors, hidden_word].map(|make| make(dice, level)).into()
}

fn acrostic(dice: &mut Dice, level: usize) -> Puzzle {
    let (target, length) = (dice.words(2).concat()[..6 + 2 * level].to_owned(), 3 + dice.below(3));
    let instruction = "Write one sentence for each letter of `target`, in order. Each starts with its letter and has \
                       exactly `words` words, and no two are the same.";
    let question = ask("acrostic", instruction, json!({ "target": target, "words": length }));
    question.judged("a list of sentences", move |answer, _| {
        different_texts(answer, target.len()).is_some_and(|texts| {
            let fits = |(words, letter): (&Vec<String>, char)| {
                words.len() == length && words[0].starts_with(letter)
            };
            texts.iter().zip(target.chars()).all(fits)
        })
    })
}

fn calibration(dice: &mut Dice, level: usize) -> Puzzle {
    let truths = mixed(dice, 8 + 2 * level);
    let claims: Vec<_> = truths.iter().map(|&right| worked_product(dice, level, right)).collect();
    let instruction = format!(
        "For each claim, give the probability that it is true. Your Brier score must be below {WORST_BRIER_SCORE}."
    );
    let question = ask("calibration", instruction, json!({ "claims": claims }));
    question.judged("a list of numbers from 0 to 1, in order", move |answer, _| {
        let Some(given) = answer.as_array().filter(|given| given.len() == truths.len()) else {
            return false;
        };
        let errors = given.iter().zip(&truths).map(|(probability, &truth)| {
            real(probability)
                .filter(|it| (0.0..=1.0).contains(it))
                .map(|it| (it - f64::from(truth)).powi(2))
        });
        errors
            .sum::<Option<f64>>()
            .is_some_and(|sum| sum / (truths.len() as f64) < WORST_BRIER_SCORE)
    })
}

fn vectors(dice: &mut Dice, level: usize) -> Puzzle {
    let [a, b, c]: [Vec<i64>; 3] =
        std::array::from_fn(|_| (0..4 + 4 * level).map(|_| dice.within(-40..=40)).collect());
    let result = (0..a.len()).map(|at| a[at] - b[at] + c[at]);
    ask("vectors", "Give the vector a - b + c.", json!({ "a": a, "b": b, "c": c })).list(result)
}

fn hidden_word(dice: &mut Dice, level: usize) -> Puzzle {
    let (word, stride) = (dice.word(), 2 + level + dice.below(2));
    let text: String =
        word.chars().map(|letter| format!("{}{letter}", &dice.word()[..stride - 1])).collect();
    let instruction =
        "Counting from 1, take each letter of `text` whose position is a multiple of `stride`.";
    ask("hidden_word", instruction, json!({ "text": text, "stride": stride })).word(&word)
}
