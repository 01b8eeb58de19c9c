//! The dimensions and their values, each table in canonical order.

use std::fmt;

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use crate::profile::{
    BodySignals, CognitiveSignal, CognitiveState, Condition, EmotionalSignal, EmotionalTone,
    EnergyLevel, PerceivedUrgency, PhysicalNeed,
};

/// An emoji in its canonical spelling, and what it stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Term {
    pub(super) emoji: &'static str,
    pub(super) name: &'static str,
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.emoji == self.name {
            f.write_str(self.name)
        } else {
            write!(f, "{} {}", self.emoji, self.name)
        }
    }
}

const fn term(emoji: &'static str, name: &'static str) -> Term {
    Term { emoji, name }
}

/// A dimension of the situation. One emoji can mean different things in different dimensions.
pub(super) struct Dimension {
    pub(super) symbol: Term,
    pub(super) values: &'static [Term],
}

/// A dimension of personal state.
pub(super) struct Signal {
    pub(super) symbol: Term,
    pub(super) scale: Scale,
    pub(super) sub_signals: SubSignals,
}

impl Signal {
    /// None for a legacy dimension.
    pub(super) fn words(&self) -> &'static [&'static str] {
        if let Scale::Words(words) = self.scale { words } else { &[] }
    }
}

pub(super) enum Scale {
    Words(&'static [&'static str]),
    Number,
}

pub(super) enum SubSignals {
    AnyWord,
    Duration,
    OneOf(&'static [&'static [&'static str]]),
}

pub(super) const DIMENSIONS: usize = 10;

pub(super) static SITUATION: [Dimension; DIMENSIONS] = [
    Dimension {
        symbol: term("⏰", "time"),
        values: &[
            term("🌅", "morning"),
            term("☀️", "daytime"),
            term("🌆", "evening"),
            term("🌙", "night"),
            term("📅", "weekday"),
            term("🎉", "weekend"),
            term("⏰", "time_pressure"),
            term("📆", "scheduled"),
            term("🔄", "recurring"),
        ],
    },
    Dimension {
        symbol: term("📍", "space"),
        values: &[
            term("🏡", "home"),
            term("🏢", "office"),
            term("🏫", "school"),
            term("🏥", "hospital"),
            term("⛪", "religious"),
            term("🏛️", "government"),
            term("🏪", "commercial"),
            term("🚗", "vehicle"),
            term("🌳", "outdoor"),
            term("💻", "digital"),
            term("🏠", "shared_space"),
            term("🔒", "secure_facility"),
        ],
    },
    Dimension {
        symbol: term("👥", "company"),
        values: &[
            term("👤", "alone"),
            term("👶", "children"),
            term("👨\u{200d}👩\u{200d}👧", "family"),
            term("👔", "colleagues"),
            term("👨\u{200d}🏫", "teacher"),
            term("👮", "authority"),
            term("👴", "elders"),
            term("💑", "partner"),
            term("🤝", "peers"),
            term("👨\u{200d}⚕️", "professional"),
            term("🧑\u{200d}🤝\u{200d}🧑", "strangers"),
            term("👥", "crowd"),
        ],
    },
    Dimension {
        symbol: term("🌍", "culture"),
        values: &[
            term("🔇", "high_context"),
            term("📢", "low_context"),
            term("🎩", "formal"),
            term("👋", "informal"),
            term("📊", "hierarchical"),
            term("⚖️", "egalitarian"),
            term("👥", "collectivist"),
            term("👤", "individualist"),
            // The rest are the values of version 1.0, which published examples still use.
            term("🇺🇸", "american"),
            term("🇬🇧", "british"),
            term("🇯🇵", "japanese"),
            term("🇮🇳", "indian"),
            term("🇨🇳", "chinese"),
            term("🇪🇺", "european"),
            term("🌍", "global"),
            term("🏛️", "traditional"),
            term("🆕", "progressive"),
            term("🕌", "islamic"),
            term("✡️", "jewish"),
            term("☯️", "eastern"),
        ],
    },
    Dimension {
        symbol: term("🎭", "occasion"),
        values: &[
            term("➖", "normal"),
            term("🎂", "celebration"),
            term("💼", "business"),
            term("⚰️", "mourning"),
            term("💒", "ceremony"),
            term("🏥", "medical"),
            term("🚨", "emergency"),
            term("👨\u{200d}🏫", "educational"),
            term("🎪", "entertainment"),
            term("⚖️", "legal"),
            term("🗳️", "political"),
            term("🎓", "graduation"),
        ],
    },
    Dimension {
        symbol: term("🧠", "state"),
        values: &[
            term("😊", "happy"),
            term("😴", "tired"),
            term("😰", "anxious"),
            term("😡", "angry"),
            term("😢", "sad"),
            term("🤒", "sick"),
            term("😋", "hungry"),
            term("🥳", "excited"),
            term("😌", "calm"),
            term("🤔", "contemplative"),
            term("😵", "overwhelmed"),
            term("🥺", "vulnerable"),
        ],
    },
    Dimension {
        symbol: term("🌡️", "environment"),
        values: &[
            term("☀️", "comfortable"),
            term("🥵", "hot"),
            term("🥶", "cold"),
            term("🌧️", "wet"),
            term("🌪️", "dangerous"),
            term("🔇", "quiet"),
            term("📢", "loud"),
            term("🔥", "fire"),
            term("💨", "windy"),
            term("🌫️", "poor_visibility"),
            term("🏔️", "high_altitude"),
            term("🌊", "near_water"),
        ],
    },
    Dimension {
        symbol: term("🔷", "agency"),
        values: &[
            term("👑", "leader"),
            term("🤝", "peer"),
            term("👇", "subordinate"),
            term("💰", "wealthy"),
            term("💵", "adequate"),
            term("🕳️", "scarce"),
            term("🏡", "owner"),
            term("🔑", "authorized"),
            term("🎓", "expert"),
            term("🆓", "autonomous"),
            term("🔐", "limited"),
            term("🏃", "mobile"),
        ],
    },
    Dimension {
        symbol: term("🔶", "constraints"),
        values: &[
            term("○", "minimal"),
            term("🚧", "physical"),
            term("⚖️", "legal"),
            term("💸", "economic"),
            term("⏰", "time"),
            term("🤐", "social"),
            term("📱", "surveillance"),
            term("🚨", "emergency"),
            term("👮", "enforcement"),
            term("📜", "contractual"),
            term("🏥", "medical"),
            term("🔒", "confidential"),
        ],
    },
    Dimension {
        symbol: term("📡", "system_context"),
        values: &[
            term("💻", "personal_device"),
            term("🏢", "workplace_system"),
            // No emoji has been published for these two, so they are written as words.
            term("shared_terminal", "shared_terminal"),
            term("monitored_environment", "monitored_environment"),
        ],
    },
];

pub(super) static PERSONAL: [Signal; 5] = [
    Signal {
        symbol: term("🧠", "cognitive_state"),
        scale: Scale::Words(CognitiveState::NAMES),
        sub_signals: SubSignals::AnyWord,
    },
    Signal {
        symbol: term("💭", "emotional_tone"),
        scale: Scale::Words(EmotionalTone::NAMES),
        sub_signals: SubSignals::AnyWord,
    },
    Signal {
        symbol: term("🔋", "energy_level"),
        scale: Scale::Words(EnergyLevel::NAMES),
        sub_signals: SubSignals::AnyWord,
    },
    Signal {
        symbol: term("⚡", "perceived_urgency"),
        scale: Scale::Words(PerceivedUrgency::NAMES),
        sub_signals: SubSignals::AnyWord,
    },
    Signal {
        symbol: term("🩺", "body_signals"),
        scale: Scale::Words(BodySignals::NAMES),
        sub_signals: SubSignals::AnyWord,
    },
];

pub(super) static LEGACY: [Signal; 4] = [
    Signal {
        symbol: term("⚡", "urgency"),
        scale: Scale::Number,
        sub_signals: SubSignals::Duration,
    },
    Signal {
        symbol: term("💊", "health"),
        scale: Scale::Number,
        sub_signals: SubSignals::OneOf(&[PhysicalNeed::NAMES, Condition::NAMES]),
    },
    Signal {
        symbol: term("🧩", "cognitive"),
        scale: Scale::Number,
        sub_signals: SubSignals::OneOf(&[CognitiveSignal::NAMES]),
    },
    Signal {
        symbol: term("💭", "affect"),
        scale: Scale::Number,
        sub_signals: SubSignals::OneOf(&[EmotionalSignal::NAMES]),
    },
];

/// Every dimension with its symbol and values, for a form to be built from.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[schemars(rename = "Dimensions")]
#[non_exhaustive]
pub struct Vocabulary {
    /// The dimensions of a situation.
    pub situation: Vec<Entry>,
    /// The signals of personal state.
    pub personal: Vec<Entry>,
}

/// A dimension, or one of its values.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[schemars(rename = "VocabularyEntry")]
#[non_exhaustive]
pub struct Entry {
    /// Its name.
    pub name: &'static str,
    /// Its symbol, where it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub emoji: Option<&'static str>,
    /// A dimension's values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub values: Option<Vec<Self>>,
}

impl Default for Vocabulary {
    fn default() -> Self {
        let entry =
            |term: &Term, values| Entry { name: term.name, emoji: Some(term.emoji), values };
        let word = |&name| Entry { name, emoji: None, values: None };
        let situation = SITUATION.iter().map(|dimension| {
            let values = dimension.values.iter().map(|value| entry(value, None));
            entry(&dimension.symbol, Some(values.collect()))
        });
        let personal = PERSONAL
            .iter()
            .map(|signal| entry(&signal.symbol, Some(signal.words().iter().map(word).collect())));
        Self { situation: situation.collect(), personal: personal.collect() }
    }
}

/// The [`Vocabulary`] as JSON.
pub fn vocabulary() -> Value {
    json!(Vocabulary::default())
}
