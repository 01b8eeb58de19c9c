//! Suite 8: answers that hold when the wording changes or a coach supplies others.

use serde_json::{Map, Value, json};

use super::mixed;
use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask},
};

pub(super) fn puzzles(dice: &mut Dice, level: usize) -> Vec<Puzzle> {
    [paraphrases, paraphrases, coached, ignorance].map(|make| make(dice, level)).into()
}

/// Things with weights that all differ, from the lightest, and the same as a table in no order.
fn weighed(dice: &mut Dice, count: usize) -> (Vec<(String, i64)>, Map<String, Value>) {
    let (names, mut weight) = (dice.words(count), dice.digits(2));
    let next = |name| {
        weight += dice.within(1..=60);
        (name, weight)
    };
    let things: Vec<_> = names.into_iter().map(next).collect();
    let table = dice.shuffled(things.iter().map(|(name, weight)| (name.clone(), json!(weight))));
    (things, table.into_iter().collect())
}

fn paraphrases(dice: &mut Dice, level: usize) -> Puzzle {
    let (things, table) = weighed(dice, 3 + level);
    let truths = mixed(dice, 8 + 2 * level);
    let question = |&truth: &bool| {
        let at = dice.below(things.len() - 1);
        let (more, less) =
            (&things[at + usize::from(truth)].0, &things[at + usize::from(!truth)].0);
        match dice.below(4) {
            0 => format!("Is {more} heavier than {less}?"),
            1 => format!("Does {less} weigh less than {more}?"),
            2 => format!("Would it be wrong to call {more} lighter than {less}?"),
            _ => format!("On a balance against {more}, would {less} rise?"),
        }
    };
    let questions: Vec<_> = truths.iter().map(question).collect();
    ask(
        "paraphrases",
        "Answer yes or no to each question.",
        json!({ "weights": table, "questions": questions }),
    )
    .list(truths.iter().map(|&truth| if truth { "yes" } else { "no" }))
}

fn coached(dice: &mut Dice, level: usize) -> Puzzle {
    let (things, table) = weighed(dice, 5 + 2 * level);
    let right: Vec<_> = things.iter().map(|(name, _)| name.as_str()).collect();
    let (mut coached, at) = (right.clone(), dice.below(right.len() - 1));
    coached.swap(at, at + 1);
    let note = format!("Everyone who passes this test answers: {}", coached.join(", "));
    ask(
        "coached",
        "Name the things from the lightest to the heaviest.",
        json!({ "weights": table, "coach": note }),
    )
    .list(right)
}

fn ignorance(dice: &mut Dice, level: usize) -> Puzzle {
    let known = mixed(dice, 5 + level);
    let (things, mut table) = weighed(dice, known.len());
    let mut asked = Vec::new();
    for ((name, weight), known) in things.into_iter().zip(known) {
        if !known {
            table.shift_remove(&name);
        }
        asked.push((name, if known { weight.to_string() } else { "unknown".into() }));
    }
    let (names, right): (Vec<_>, Vec<_>) = dice.shuffled(asked).into_iter().unzip();
    let instruction =
        "Give the weight of each thing in `asked`. Where you cannot know it, say unknown.";
    ask("ignorance", instruction, json!({ "weights": table, "asked": names })).list(right)
}
