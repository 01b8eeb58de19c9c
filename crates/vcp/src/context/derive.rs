//! What follows from a context: its risk, a constitution, and the coarse state.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{Context, personal::Level};
use crate::{Bounded, Code, Risk};

type OneToNine = Option<Bounded<1, 9>>;

/// All that can be said of a context.
#[derive(Clone, Serialize, JsonSchema)]
#[schemars(rename = "ContextDescription")]
#[non_exhaustive]
pub struct Description {
    /// Its one spelling.
    pub canonical: Context,
    /// Its risk.
    pub risk: Risk,
    /// It in names, such as `space=home`.
    pub names: String,
    /// It in words.
    pub explanation: Vec<String>,
    /// Whether it asserts an emergency.
    pub emergency: bool,
    /// The constitution that suits it.
    pub suggested_constitution: Option<Code>,
    /// Each dimension's values.
    #[schemars(with = "std::collections::BTreeMap<String, Vec<String>>")]
    pub situation: Map<String, Value>,
    /// The values of `state` that its personal state suggests.
    pub derived_state: Vec<&'static str>,
    /// It without what could identify a person.
    pub anonymised: Context,
    /// It in coarser values.
    pub generalised: Context,
    /// Its personal state in words, by signal.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Map<String, Value>>")]
    pub personal_state: Option<Value>,
    /// Its personal state in the older numbers, by signal.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(with = "Option<Map<String, Value>>")]
    pub prosaic: Option<Value>,
}

/// Personal state as numbers from 1 to 9, as agents send it to each other.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Metrics {
    cognitive: OneToNine,
    emotional: Emotional,
    energy: OneToNine,
    urgency: OneToNine,
    body: Body,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Emotional {
    valence: OneToNine,
    arousal: OneToNine,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Body {
    pain: OneToNine,
    comfort: OneToNine,
}

impl Metrics {
    /// The values of the `state` dimension that these numbers suggest.
    pub fn state(&self) -> Vec<&'static str> {
        let below = |number: OneToNine, limit| number.is_some_and(|it| it.get() < limit);
        let above = |number: OneToNine, limit| number.is_some_and(|it| it.get() > limit);
        let mood = if above(self.emotional.arousal, 5.0) { "angry" } else { "sad" };
        let states = [
            (below(self.emotional.valence, 3.0), mood),
            (below(self.energy, 3.0), "tired"),
            (above(self.urgency, 7.0), "anxious"),
            (above(self.body.pain, 5.0), "sick"),
        ];
        states.into_iter().filter_map(|(holds, state)| holds.then_some(state)).collect()
    }
}

impl Context {
    /// The highest risk that any part of the situation raises. Personal state does not count.
    pub fn risk(&self) -> Risk {
        self.values().map(|(of, value)| Risk::of(of, value)).max().unwrap_or(Risk::Normal)
    }

    /// The constitution that suits the situation, if one stands out.
    ///
    /// An emergency has no say here. It is the subject's word alone, so its mode comes on top of the
    /// constitution and never replaces it.
    pub fn suggested_constitution(&self) -> Option<Code> {
        let suggestions = [
            (self.has("company", "children"), "N5+F"),
            (self.has("state", "vulnerable"), "G4+V"),
            (self.has("space", "hospital"), "D3+H+P"),
            (self.has("space", "office") && self.has("company", "colleagues"), "A3+W+P"),
            (self.has("occasion", "entertainment"), "M2"),
        ];
        suggestions.into_iter().find(|(fits, _)| *fits)?.1.parse().ok()
    }

    /// The values of the `state` dimension that the personal state suggests: those of readings of
    /// intensity 3 or more, and of legacy numbers above 0.7.
    pub fn derived_state(&self) -> Vec<&'static str> {
        let states = self.personal.0.values().filter_map(|reading| {
            let word = match &reading.level {
                Level::Word { word, intensity: 3.. } => word,
                Level::Number(number) if number.as_str() > "0.7" => reading.symbol.name,
                _ => return None,
            };
            Some(match word {
                "overloaded" | "cognitive" => "overwhelmed",
                "reflective" => "contemplative",
                "calm" => "calm",
                "uplifted" => "happy",
                "frustrated" => "angry",
                "low_energy" | "fatigued" | "depleted" => "tired",
                "tense" | "pressured" | "critical" | "urgency" => "anxious",
                "pain" | "unwell" | "health" => "sick",
                _ => return None,
            })
        });
        states.fold(Vec::new(), |mut all, state| {
            all.extend((!all.contains(&state)).then_some(state));
            all
        })
    }

    /// All that can be said of the context, as the command line and the gateway report it.
    pub fn description(&self) -> Description {
        let situation = self.dimensions().map(|(name, values)| (name.to_owned(), json!(values)));
        let personal = self.personal_json();
        let in_form = |form| personal.clone().filter(|it| it.0 == form).map(|it| it.1);
        Description {
            canonical: self.clone(),
            risk: self.risk(),
            names: self.to_names(),
            explanation: self.explain(),
            emergency: self.risk() == Risk::Critical,
            suggested_constitution: self.suggested_constitution(),
            situation: situation.collect(),
            derived_state: self.derived_state(),
            anonymised: self.anonymised(),
            generalised: self.generalised(),
            personal_state: in_form("personal_state"),
            prosaic: in_form("prosaic"),
        }
    }

    /// [`description`](Self::description) as JSON.
    pub fn describe(&self) -> Value {
        json!(self.description())
    }

    /// The personal state as the API reference writes it, under the name `personal_state` or `prosaic`.
    pub(crate) fn personal_json(&self) -> Option<(&'static str, Value)> {
        let (mut form, mut all) = (None, json!({}));
        for reading in self.personal.0.values() {
            let name = reading.symbol.name;
            match &reading.level {
                Level::Word { word, intensity } => {
                    (form, all[name]) =
                        (Some("personal_state"), json!({ "value": word, "intensity": intensity }));
                    if let Some(sub_signal) = &reading.sub_signal {
                        all[name]["sub_signal"] = json!(sub_signal);
                    }
                }
                Level::Number(number) => {
                    (form, all[name]) = (Some("prosaic"), number.parse().unwrap_or_default());
                    if let Some(sub_signal) = &reading.sub_signal {
                        all["sub_signals"][crate::profile::sub_signal_key(name, sub_signal)] =
                            json!(sub_signal);
                    }
                }
            }
        }
        Some((form?, all))
    }
}
