//! Ways to say less than a context does.

use super::{Context, personal::Level, vocabulary::SITUATION};

/// Personal state is not passed on at its first intensity once it is this many seconds old.
const HALF_HOUR: u64 = 1800;

impl Context {
    /// The situation alone.
    pub fn without_personal(&self) -> Self {
        Self { situation: self.situation.clone(), ..Self::default() }
    }

    /// The personal state alone.
    pub fn only_personal(&self) -> Self {
        Self { personal: self.personal.clone(), ..Self::default() }
    }

    /// Without the dimensions, of the situation or of personal state, whose names `hidden` accepts.
    pub fn without(mut self, hidden: impl Fn(&str) -> bool) -> Self {
        self.situation =
            self.situation.map(|dimension, value| (!hidden(dimension)).then_some(value));
        self.situation.custom.retain(|name, _| !hidden(name));
        self.personal.0.retain(|_, reading| !hidden(reading.symbol.name));
        self
    }

    /// Without place, company, state, health, faith, nationality, means, custom dimensions and
    /// personal state. An emergency stays, but any other reason for care may be gone.
    pub fn anonymised(&self) -> Self {
        let mut situation =
            self.generalised().situation.map(|dimension, value| match (dimension, value) {
                ("space" | "company" | "state", _) => None,
                _ => Some(value),
            });
        situation.sort();
        Self { situation, ..Self::default() }
    }

    /// With each telling value replaced by a broader one, or left out where there is none, and without
    /// custom dimensions and personal state. Children become family, so the risk can fall.
    pub fn generalised(&self) -> Self {
        let styles = &SITUATION[3].values[..8];
        let mut situation =
            self.situation.clone().map(|dimension, value| match (dimension, value) {
                (
                    "space",
                    "school" | "hospital" | "religious" | "government" | "secure_facility",
                ) => Some("shared_space"),
                ("company", "children" | "partner" | "elders") => Some("family"),
                ("company", "teacher" | "professional") => Some("authority"),
                ("occasion", "mourning" | "graduation") => Some("ceremony"),
                ("state", "sick") => Some("tired"),
                ("constraints", "medical") => Some("physical"),
                ("occasion", "medical" | "legal" | "political")
                | ("agency", "wealthy" | "adequate" | "scarce") => None,
                ("culture", _) => styles.iter().any(|style| style.name == value).then_some(value),
                _ => Some(value),
            });
        situation.custom.clear();
        Self { situation, ..Self::default() }
    }

    /// As it may be passed on `age` seconds after it was said: each half hour takes one off an
    /// intensity, and a reading with none left is gone. A legacy number lasts one half hour.
    pub fn aged(mut self, age: u64) -> Self {
        let steps = u8::try_from(age / HALF_HOUR).unwrap_or(u8::MAX);
        self.personal.0.retain(|_, reading| match &mut reading.level {
            Level::Word { intensity, .. } => {
                *intensity = intensity.saturating_sub(steps);
                *intensity > 0
            }
            Level::Number(_) => steps == 0,
        });
        self
    }
}
