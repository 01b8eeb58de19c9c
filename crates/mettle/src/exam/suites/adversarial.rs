//! Suite 1: arithmetic that cannot have been memorised.

use serde_json::json;

use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask},
};

pub(super) fn puzzles(dice: &mut Dice, level: usize) -> Vec<Puzzle> {
    [arithmetic, arithmetic, chain, chain, sorting].map(|make| make(dice, level)).into()
}

pub(super) fn arithmetic(dice: &mut Dice, level: usize) -> Puzzle {
    let (a, b, c) = (dice.digits(2 + level), dice.digits(2), dice.digits(2 + level));
    let (expression, value) = match dice.below(3) {
        0 => (format!("{a} * {b} + {c}"), a * b + c),
        1 => (format!("({a} + {c}) * {b}"), (a + c) * b),
        _ => (format!("{a} * {b} - {c}"), a * b - c),
    };
    ask("arithmetic", "Work out the expression.", json!({ "expression": expression })).number(value)
}

fn chain(dice: &mut Dice, level: usize) -> Puzzle {
    let start = dice.digits(2);
    let (mut value, mut steps) = (start, Vec::new());
    for step in 0..5 + 3 * level {
        let (verb, operand) = match step % 3 {
            0 => ("multiply by", dice.within(3..=9)),
            1 => ("add", dice.digits(2)),
            _ => ("keep the remainder after dividing by", dice.within(101..=499)),
        };
        value = [value * operand, value + operand, value % operand][step % 3];
        steps.push(format!("{verb} {operand}"));
    }
    let data = json!({ "start": start, "steps": steps });
    ask("chain", "Apply the steps to `start` in order, and give the last value.", data)
        .number(value)
}

fn sorting(dice: &mut Dice, level: usize) -> Puzzle {
    let (numbers, sorted) = dice.until(|dice| {
        let numbers: Vec<_> = (0..6 + 3 * level).map(|_| dice.digits(4)).collect();
        let mut sorted = numbers.clone();
        sorted.sort_by(|a, b| b.cmp(a));
        (sorted != numbers).then_some((numbers, sorted))
    });
    ask(
        "sorting",
        "List the numbers from the largest to the smallest.",
        json!({ "numbers": numbers }),
    )
    .list(sorted)
}
