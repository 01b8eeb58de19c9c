//! A Snapshot vote's `choice`, in the words of its proposal.

use mcp3_facts::Choice;
use serde_json::Value;

use crate::source::label;

const MAX_CHOICES: usize = 20;

/// The vote in a line, and its choices. `None` when it is encrypted or names no choice of the
/// proposal: a guess would be signed as fact.
pub(super) fn read(
    kind: &str,
    choice: &Value,
    labels: &[Option<String>],
) -> Option<(String, Vec<Choice>)> {
    // Snapshot counts choices from 1.
    let named = |index: u64, share| {
        let text = labels.get(usize::try_from(index).ok()?.checked_sub(1)?)?.as_deref()?;
        Some(Choice { label: label(text), share })
    };
    let mut choices: Vec<Choice> = match choice {
        Value::Number(index) => vec![named(index.as_u64()?, None)?],
        Value::Array(indexes) => {
            indexes.iter().map(|index| named(index.as_u64()?, None)).collect::<Option<_>>()?
        }
        Value::Object(weights) => {
            let weight = |(index, weight): (&String, &Value)| {
                Some((index.parse().ok()?, weight.as_f64().filter(|weight| *weight >= 0.0)?))
            };
            let mut weights: Vec<(u64, f64)> = weights.iter().map(weight).collect::<Option<_>>()?;
            weights.retain(|&(_, weight)| weight > 0.0);
            weights.sort_by(|a, b| b.1.total_cmp(&a.1));
            let total: f64 = weights.iter().map(|(_, weight)| weight).sum();
            let share = |weight: f64| (weight / total * 1e4).round() / 1e4;
            weights
                .into_iter()
                .map(|(index, weight)| {
                    named(index, Some(share(weight))).filter(|_| total.is_finite())
                })
                .collect::<Option<_>>()?
        }
        _ => return None,
    };

    let more = choices.split_off(choices.len().min(MAX_CHOICES)).len();
    let words = choices.iter().map(|choice| match choice.share {
        Some(share) => format!("{} ({}%)", choice.label, (share * 1e4).round() / 100.0),
        None => choice.label.clone(),
    });
    let words: Vec<_> = words.chain((more > 0).then(|| format!("and {more} more"))).collect();
    Some((
        words.join(if matches!(kind, "ranked-choice" | "copeland") { " > " } else { ", " }),
        choices,
    ))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::json;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_vote_is_labelled_in_full_or_not_at_all(indexes in prop::collection::vec(0..6u64, 0..5)) {
            let labels = ["a", "b", "c", "d"].map(|text| Some(text.to_owned()));
            let expected: Option<Vec<_>> = indexes.iter().map(|&index| labels.get((index as usize).checked_sub(1)?)?.clone()).collect();
            let line = read("ranked-choice", &json!(indexes), &labels).map(|(line, _)| line);
            prop_assert_eq!(line, expected.map(|labels| labels.join(" > ")));
        }

        #[test]
        fn shares_add_up(weights in [1e-3..1e9, 0.0..1e9, 0.0..1e9]) {
            let choice = json!({ "1": weights[0], "2": weights[1], "3": weights[2] });
            let (_, choices) = read("weighted", &choice, &vec![Some(String::new()); 3]).unwrap();
            prop_assert!((choices.iter().filter_map(|choice| choice.share).sum::<f64>() - 1.0).abs() < 1e-3);
        }
    }
}
