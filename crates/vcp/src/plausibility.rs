//! Changes of situation that a person is unlikely to have gone through. They are marked, and never refused.

use crate::{
    Context,
    field::words,
    state::{Concern, Transition},
};

/// In seconds. Within this, a change counts as sudden.
const SUDDEN: u64 = 60;
/// So many dimensions, each of which had a value and now has only others.
const MOST_REPLACED: usize = 4;
/// Places that a person must travel between.
const BUILDINGS: [&str; 8] = [
    "home",
    "office",
    "school",
    "hospital",
    "religious",
    "government",
    "commercial",
    "secure_facility",
];
const OPPOSITES: [[&str; 2]; 4] =
    [["morning", "night"], ["morning", "evening"], ["daytime", "night"], ["weekday", "weekend"]];

words! {
    /// A rule that a transition breaks. `docs/vcp-state.md` states each.
    Implausibility {
        Contradiction "contradiction", SuddenMove "sudden_move",
        SuddenLossOfCare "sudden_loss_of_care", SuddenReplacement "sudden_replacement",
    }
}

fn contradicts_itself(context: &Context) -> bool {
    let company = context.values().filter(|&(dimension, _)| dimension == "company").count();
    context.has("company", "alone") && company > 1
        || OPPOSITES.iter().any(|pair| pair.iter().all(|time| context.has("time", time)))
}

/// The rules that `transition` breaks, `seconds` after its first situation was stated, if that is known.
pub(crate) fn broken_rules(transition: &Transition, seconds: Option<u64>) -> Vec<Implausibility> {
    let Transition { from_context: old, to_context: new, changes, left, .. } = transition;
    let is_sudden = seconds.is_some_and(|seconds| seconds < SUDDEN);
    let is_only_in = |one: &Context, other: &Context| {
        BUILDINGS.iter().any(|place| one.has("space", place) && !other.has("space", place))
    };
    let has_stayed =
        BUILDINGS.iter().any(|place| old.has("space", place) && new.has("space", place));
    let has_moved = is_only_in(old, new) && is_only_in(new, old) && !has_stayed;
    let replaced = changes.values().filter(|change| {
        !change.from.is_empty() && !change.to.is_empty() && change.from.is_disjoint(&change.to)
    });
    let rules = [
        (contradicts_itself(new), Implausibility::Contradiction),
        (is_sudden && has_moved, Implausibility::SuddenMove),
        (
            is_sudden && left.iter().any(|&it| it != Concern::Emergency),
            Implausibility::SuddenLossOfCare,
        ),
        (is_sudden && replaced.count() > MOST_REPLACED, Implausibility::SuddenReplacement),
    ];
    rules.into_iter().filter_map(|(is_broken, rule)| is_broken.then_some(rule)).collect()
}

#[cfg(test)]
mod tests {
    use super::{Implausibility::*, *};

    fn broken(old: &str, new: &str, seconds: u64) -> Vec<Implausibility> {
        let [old, new] = [old, new].map(|names| crate::from_json::<Context>(names.into()).unwrap());
        Transition::between(&old, &new, 0).unwrap().after(Some(seconds)).implausible
    }

    #[test]
    fn a_change_that_takes_time_is_implausible_only_when_it_is_sudden() {
        let many = "time=morning space=outdoor company=peers agency=leader culture=global";
        let others = "time=night space=vehicle company=partner agency=peer culture=american";
        for (old, new, rule) in [
            ("space=home", "space=office", SuddenMove),
            ("company=children", "company=alone", SuddenLossOfCare),
            (many, others, SuddenReplacement),
        ] {
            assert_eq!(broken(old, new, 59), [rule]);
            assert_eq!(broken(old, new, 60), []);
        }
        assert_eq!(broken("space=home", "space=vehicle", 1), []);
        assert_eq!(broken("space=home", "space=home,office", 1), []);
    }

    #[test]
    fn a_contradiction_is_one_at_any_time() {
        for new in ["company=alone,children", "time=morning,night"] {
            assert_eq!(broken("space=home", new, 9999), [Contradiction]);
        }
    }
}
