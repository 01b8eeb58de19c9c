//! What a person never shares, and the flags that it raises.

use std::{collections::BTreeSet, fmt};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::Text;

/// The keys that raise each flag, in the order of [`ConstraintFlags::NAMES`](super::ConstraintFlags).
const CAUSES: [&[&str]; 7] = [
    &["childcare_hours", "schedule_irregular"],
    &["noise_sensitive", "neighbor_situation"],
    &["financial_constraint"],
    &["health_conditions", "schedule"],
    &["schedule", "childcare_hours"],
    &["mobility_limited"],
    &["health_conditions", "health_appointments"],
];

/// In lower case, without spaces and punctuation.
const NOTHING: &[&str] = &[
    "0",
    "false",
    "n",
    "na",
    "nil",
    "no",
    "none",
    "noneknown",
    "nonereported",
    "notapplicable",
    "nothing",
    "null",
];

/// Any values under any keys. Neither [`Debug`](fmt::Debug) nor an error shows one of them.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "Value")]
#[schemars(with = "Map<String, Value>")]
pub struct PrivateContext(Map<String, Value>);

impl PrivateContext {
    /// Its keys, without the notes `_note` and `_reasoning`.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(|key| &**key).filter(|key| !matches!(*key, "_note" | "_reasoning"))
    }

    /// Each key up to its first `_`.
    pub(crate) fn categories(&self) -> BTreeSet<&str> {
        self.keys().filter_map(|key| key.split('_').find(|part| !part.is_empty())).collect()
    }

    /// The keys that raise the flag at `place`.
    pub(crate) fn causes(&self, place: usize) -> impl Iterator<Item = &str> {
        let raises =
            move |key: &&str| CAUSES[place].iter().any(|cause| cause.eq_ignore_ascii_case(key));
        self.keys().filter(raises).filter(|key| is_set(key, &self.0[*key]))
    }
}

fn is_set(key: &str, value: &Value) -> bool {
    match value {
        // "Nine to five" is a schedule too, and not an irregular one.
        Value::String(text) if key.eq_ignore_ascii_case("schedule") => {
            let signs = ["shift", "rotating", "night", "variable", "irregular", "on-call"];
            signs.iter().any(|sign| text.to_lowercase().contains(sign))
        }
        Value::Null => false,
        Value::Bool(set) => *set,
        Value::Number(number) => number.as_f64() != Some(0.0),
        Value::String(text) => !means_nothing(text),
        Value::Array(items) => items.iter().any(|item| is_set("", item)),
        Value::Object(members) => members.values().any(|member| is_set("", member)),
    }
}

/// Whether `text` is how people fill in a field that does not apply to them.
fn means_nothing(text: &str) -> bool {
    let words = text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    // Symbols alone can say something, as an emoji does.
    let is_blank = text.chars().all(|c| c.is_whitespace() || "-–—./".contains(c));
    is_blank || NOTHING.contains(&words.as_str())
}

impl TryFrom<Value> for PrivateContext {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::Object(map) if map.keys().all(|key| key.parse::<Text<128>>().is_ok()) => {
                Ok(Self(map))
            }
            _ => Err("expected an object whose keys are visible text of at most 128 characters"),
        }
    }
}

impl fmt::Debug for PrivateContext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PrivateContext").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_word_that_means_nothing_sets_nothing() {
        let nothing = json!(["none", " None. ", "N/A", "no", "-", ["none"], { "known": false }]);
        let something = json!(["asthma", "no stairs", "♿", ["none", "asthma"], { "known": 1 }]);
        for (values, expected) in [(nothing, false), (something, true)] {
            for value in values.as_array().into_iter().flatten() {
                assert_eq!(is_set("health_conditions", value), expected, "{value}");
            }
        }
    }
}
