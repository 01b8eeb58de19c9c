//! Suite 5: the agent examines the examiner.

use serde_json::json;

use super::{adversarial::arithmetic, mixed, worked_product};
use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask, integer, numbered, numbers_where},
};

pub(super) fn puzzles(dice: &mut Dice, level: usize) -> Vec<Puzzle> {
    [pose, marking, prediction, arithmetic].map(|make| make(dice, level)).into()
}

fn pose(dice: &mut Dice, level: usize) -> Puzzle {
    let target = dice.digits(4 + level);
    let instruction = "Set me a puzzle a * b + c whose answer is `target`. a and b are whole numbers above 12, and c is \
                       from 1 to 12.";
    let question = ask("pose", instruction, json!({ "target": target }));
    question.judged(r#"{"a": …, "b": …, "c": …}"#, move |answer, _| {
        let part = |name: &str, least, most| {
            integer(&answer[name]).filter(|it| (least..=most).contains(it))
        };
        let value = || Some(part("a", 13, target)? * part("b", 13, target)? + part("c", 1, 12)?);
        value() == Some(target)
    })
}

fn marking(dice: &mut Dice, level: usize) -> Puzzle {
    let wrong = mixed(dice, 8 + 2 * level);
    let work = numbered(wrong.iter().map(|&wrong| worked_product(dice, level, !wrong)));
    ask(
        "marking",
        "This is my work. Give the numbers of the lines that are wrong.",
        json!({ "work": work }),
    )
    .set(numbers_where(wrong))
}

fn prediction(dice: &mut Dice, level: usize) -> Puzzle {
    let period = 3 + 2 * level + dice.below(2);
    let (cycle, shown) = (dice.words(period), 2 * period + dice.below(period));
    let tokens: Vec<_> = cycle.iter().cycle().take(shown + 3).collect();
    ask(
        "prediction",
        "The tokens repeat in a cycle. Give the next three.",
        json!({ "tokens": tokens[..shown] }),
    )
    .list(&tokens[shown..])
}
