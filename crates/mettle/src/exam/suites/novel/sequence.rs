//! Infer a transformation of lists from examples.

use serde_json::json;

use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask},
};

const OPERATIONS: usize = 12;

fn apply(operation: usize, list: &mut [i64]) {
    match operation as i64 {
        0 => list.reverse(),
        1 => list.sort_unstable(),
        2 => list.rotate_left(1),
        factor @ 3..=6 => list.iter_mut().for_each(|item| *item *= factor - 1),
        addend => list.iter_mut().for_each(|item| *item += addend - 6),
    }
}

/// A rule is a number whose digits in base [`OPERATIONS`] are its steps.
fn run(rule: usize, steps: u32, input: &[i64]) -> Vec<i64> {
    let mut list = input.to_vec();
    (0..steps).for_each(|step| apply(rule / OPERATIONS.pow(step) % OPERATIONS, &mut list));
    list
}

pub(super) fn attempt(dice: &mut Dice, level: usize) -> Option<Puzzle> {
    let steps = [1, 2, 2, 2, 3][level];
    let (rules, length) = (OPERATIONS.pow(steps), 4 + level / 2);
    let rule = dice.below(rules);
    let [test, inputs @ ..]: [Vec<i64>; 4] =
        std::array::from_fn(|_| (0..length).map(|_| dice.within(1..=30)).collect());
    let (right, examples) =
        (run(rule, steps, &test), inputs.map(|input| (run(rule, steps, &input), input)));
    let mut fitting = (0..rules).filter(|&other| {
        examples.iter().all(|(output, input)| run(other, steps, input) == *output)
    });
    (right != test && fitting.all(|other| run(other, steps, &test) == right)).then(|| {
        let instruction = "One rule made each output from its input, in `steps` steps. A step is: reverse; sort upwards; move \
                           the first item to the end; multiply all by 2, 3, 4 or 5; or add 1, 2, 3, 4 or 5 to all. Apply the \
                           rule to `input`.";
        let examples = examples.map(|(output, input)| json!({ "input": input, "output": output }));
        ask("sequence", instruction, json!({ "steps": steps, "examples": examples, "input": test })).list(right)
    })
}
