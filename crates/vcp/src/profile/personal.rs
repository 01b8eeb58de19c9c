//! Personal state as JSON, and its way into a [`Context`].

use std::fmt::Display;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{OneToFive, Profile, optional, words::*};
use crate::{Bounded, Context, FieldError, Text};

type Unit = Bounded<0, 1>;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "{T}Dimension")]
#[non_exhaustive]
pub struct PersonalDimension<T> {
    pub value: T,
    #[serde(default)]
    pub intensity: OneToFive,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sub_signal: Option<Text<32>>,
}

optional! {
    PersonalState {
        cognitive_state: PersonalDimension<CognitiveState>,
        emotional_tone: PersonalDimension<EmotionalTone>,
        energy_level: PersonalDimension<EnergyLevel>,
        perceived_urgency: PersonalDimension<PerceivedUrgency>,
        body_signals: PersonalDimension<BodySignals>,
    }
    /// The legacy form, which counts only where there is no [`PersonalState`].
    ProsaicDimensions {
        urgency: Unit,
        health: Unit,
        cognitive: Unit,
        affect: Unit,
        sub_signals: ProsaicSubSignals,
    }
    ProsaicSubSignals {
        deadline_horizon: Text<32>,
        brevity_preference: Unit,
        fatigue_level: Unit,
        pain_level: Unit,
        physical_need: PhysicalNeed,
        condition: Condition,
        cognitive_state: CognitiveSignal,
        decision_fatigue: Unit,
        emotional_state: EmotionalSignal,
        valence: Bounded<-1, 1>,
    }
}

/// The field of [`ProsaicSubSignals`] that holds this sub-signal of a legacy dimension.
pub(crate) fn sub_signal_key(dimension: &str, sub_signal: &str) -> &'static str {
    match dimension {
        "urgency" => "deadline_horizon",
        "health" if PhysicalNeed::from_name(sub_signal).is_some() => "physical_need",
        "health" => "condition",
        "cognitive" => "cognitive_state",
        _ => "emotional_state",
    }
}

/// A level, and perhaps a sub-signal.
type Reading<'a> = Option<(String, Option<&'a str>)>;

fn word<T: Display>(dimension: &Option<PersonalDimension<T>>) -> Reading<'_> {
    let PersonalDimension { value, intensity, sub_signal } = dimension.as_ref()?;
    Some((format!("{value}:{}", intensity.get()), sub_signal.as_deref()))
}

fn number(level: Option<Unit>, sub_signal: Option<&str>) -> Reading<'_> {
    level.filter(|level| level.get() > 0.0).map(|level| (format!("{:.1}", level.get()), sub_signal))
}

fn context(path: &str, names: &[&str], readings: &[Reading<'_>]) -> Result<Context, FieldError> {
    let mut terms = Vec::new();
    for (name, (level, sub_signal)) in
        names.iter().zip(readings).filter_map(|(name, it)| Some((name, it.as_ref()?)))
    {
        if sub_signal
            .is_some_and(|text| text.contains(|c: char| !c.is_ascii_alphanumeric() && c != '_'))
        {
            return Err(FieldError::new(
                &format!("{path}.{name}"),
                "expected a sub-signal of one word",
            ));
        }
        terms.push(format!(
            "{name}={level}{}",
            sub_signal.map(|text| format!(":{text}")).unwrap_or_default()
        ));
    }
    terms.join(" ").parse().map_err(|error| FieldError::new(path, error))
}

impl Profile {
    /// The personal state, or else the legacy one to one decimal, as a context with no situation.
    pub fn personal(&self) -> Result<Context, FieldError> {
        let (state, legacy) = (&self.personal_state, &self.prosaic);
        let words = [
            word(&state.cognitive_state),
            word(&state.emotional_tone),
            word(&state.energy_level),
            word(&state.perceived_urgency),
            word(&state.body_signals),
        ];
        let details = legacy.sub_signals.clone().unwrap_or_default();
        let need = details
            .physical_need
            .map(PhysicalNeed::name)
            .or(details.condition.map(Condition::name));
        let numbers = [
            number(legacy.urgency, details.deadline_horizon.as_deref()),
            number(legacy.health, need),
            number(legacy.cognitive, details.cognitive_state.map(CognitiveSignal::name)),
            number(legacy.affect, details.emotional_state.map(EmotionalSignal::name)),
        ];
        let words = context("personal_state", &PersonalState::NAMES, &words)?;
        let numbers = context("prosaic", &ProsaicDimensions::NAMES, &numbers)?;
        Ok(if words.is_empty() { numbers } else { words })
    }
}
