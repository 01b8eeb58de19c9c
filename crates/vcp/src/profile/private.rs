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
        Value::String(text) => !text.is_empty(),
        Value::Array(items) => !items.is_empty(),
        Value::Object(members) => !members.is_empty(),
    }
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
