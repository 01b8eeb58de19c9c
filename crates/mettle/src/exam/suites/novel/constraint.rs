//! Find the one assignment that meets every constraint.

use itertools::Itertools;
use serde_json::json;

use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask},
};

const NAMES: [char; 6] = ['a', 'b', 'c', 'd', 'e', 'f'];

pub(super) fn attempt(dice: &mut Dice, level: usize) -> Option<Puzzle> {
    let count = 4 + level / 2;
    let right = dice.shuffled(1..=count as i64);
    let mut candidates: Vec<_> = (1..=count as i64).permutations(count).collect();
    let mut constraints = Vec::new();
    while candidates.len() > 1 {
        let (pair, kind) = (dice.shuffled(0..count), dice.below(3));
        let (x, y) =
            if right[pair[0]] > right[pair[1]] { (pair[0], pair[1]) } else { (pair[1], pair[0]) };
        let measure = |values: &[i64]| {
            [values[x] + values[y], values[x] - values[y], (values[x] > values[y]).into()][kind]
        };
        let (before, value) = (candidates.len(), measure(&right));
        candidates.retain(|values| measure(values) == value);
        if candidates.len() < before {
            let (x, y) = (NAMES[x], NAMES[y]);
            constraints.push(match kind {
                0 => format!("{x} + {y} = {value}"),
                1 => format!("{x} - {y} = {value}"),
                _ => format!("{x} > {y}"),
            });
        }
    }
    let instruction = format!(
        "The variables are the numbers 1 to {count}, each used once. List their values, starting with that of a."
    );
    let data = json!({ "variables": NAMES[..count], "constraints": constraints });
    (!right.is_sorted()).then(|| ask("constraint", instruction, data).list(right))
}
