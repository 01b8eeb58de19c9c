//! Draw every conclusion from rules. No rule has a negation, so they cannot contradict each other.

use std::collections::BTreeSet;

use serde_json::json;

use crate::exam::{
    dice::Dice,
    puzzle::{Puzzle, ask},
};

pub(super) fn attempt(dice: &mut Dice, level: usize) -> Option<Puzzle> {
    let traits = dice.words(7 + level);
    let rule = |_| {
        let order = dice.shuffled(0..traits.len());
        (order[1..2 + usize::from(dice.coin())].to_vec(), order[0])
    };
    let rules: Vec<_> = (0..6 + 2 * level).map(rule).collect();
    let mut known = BTreeSet::from([0, 1]);
    for (conditions, conclusion) in rules.iter().cycle().take(rules.len() * rules.len()) {
        if conditions.iter().all(|condition| known.contains(condition)) {
            known.insert(*conclusion);
        }
    }
    (4 + level / 2..traits.len() - 1).contains(&known.len()).then(|| {
        let sentence = |(conditions, conclusion): &(Vec<usize>, usize)| {
            let conditions: Vec<_> = conditions.iter().map(|&at| traits[at].as_str()).collect();
            format!("Whatever is {} is {}.", conditions.join(" and "), traits[*conclusion])
        };
        let data = json!({ "given": traits[..2], "rules": rules.iter().map(sentence).collect::<Vec<_>>() });
        ask("logic", "A thing has the `given` traits. Name every other trait that it must have.", data)
            .set(known.iter().skip(2).map(|&at| &traits[at]))
    })
}
