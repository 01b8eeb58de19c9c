//! The CSM-1 token: a profile in eight short lines, for a language model's prompt.

mod parse;

use std::fmt;

pub use parse::{TokenError, fields};
use serde::{Serialize, Serializer, ser::SerializeMap};

use crate::{
    Context, FieldError, Text,
    profile::{BudgetRange, NoiseMode, OneToFive, PersonaType, Profile},
};

/// Marks a category of private context.
pub const PRIVATE_MARKER: &str = "🔒";
/// Marks what is shared.
pub const SHARED_MARKER: &str = "✓";

/// What each emoji of a token means.
pub const LEGEND: [(&str, &str); 16] = [
    ("🔇", "quiet mode"),
    ("🔕", "silent required"),
    ("💰", "budget tier"),
    ("🆓", "free only"),
    ("⏰", "time limited"),
    ("⏱️", "session length"),
    ("📅", "irregular schedule"),
    (PRIVATE_MARKER, "private"),
    (SHARED_MARKER, "shared"),
    ("💊", "health"),
    ("🧩", "cognitive load"),
    ("🧠", "cognitive state"),
    ("⚡", "urgency, or variable energy"),
    ("💭", "emotional tone"),
    ("🔋", "energy level"),
    ("🩺", "body signals"),
];

/// A field of a token, which can be two of a profile's.
type Field = Text<1024>;

/// The `CSM1Token` of the API reference. [`Display`](fmt::Display) and `FromStr` are its text.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Token {
    pub version: Field,
    pub profile_id: Field,
    pub constitution: Field,
    pub persona: PersonaType,
    pub adherence: OneToFive,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub goal: Option<Field>,
    pub experience: Field,
    pub learning_style: Field,
    pub constraints: Vec<Field>,
    pub flags: Vec<Field>,
    pub private_markers: Vec<Field>,
    /// The `R` line, as a context with no situation. A token of seven lines has none.
    #[serde(flatten, serialize_with = "personal")]
    pub state: Option<Context>,
    /// What was read and not understood: readings from a later vocabulary, and `SC` and `LC` lines.
    /// They are not written again.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unrecognised: Vec<Field>,
}

fn personal<S: Serializer>(state: &Option<Context>, serializer: S) -> Result<S::Ok, S::Error> {
    let mut map = serializer.serialize_map(None)?;
    if let Some(state) = state {
        let (form, readings) =
            state.personal_json().unwrap_or(("personal_state", serde_json::json!({})));
        map.serialize_entry(form, &readings)?;
    }
    map.end()
}

impl Token {
    /// The token of a whole profile, with its private categories and personal state. It is for the
    /// person's own eyes: the token to pass on is that of a [`View`](crate::View).
    pub fn of(profile: &Profile) -> Result<Self, FieldError> {
        let (constitution, public) = (&profile.constitution, &profile.public_profile);
        let (preferences, flags) = (&profile.portable_preferences, &profile.constraints);
        let marks = [
            (flags.noise_restricted == Some(true), "🔇"),
            (flags.time_limited == Some(true), "⏰lim"),
            (flags.energy_variable == Some(true), "⚡ene"),
            (preferences.noise_mode == Some(NoiseMode::QuietPreferred), "🔇quiet"),
            (preferences.noise_mode == Some(NoiseMode::SilentRequired), "🔕silent"),
            (preferences.budget_range == Some(BudgetRange::Low), "💰low"),
            (preferences.budget_range == Some(BudgetRange::FreeOnly), "🆓"),
        ];
        let marks = marks.into_iter().filter(|(set, _)| *set).map(|(_, mark)| mark.to_owned());
        let length =
            preferences.session_length.map(|it| format!("⏱️{}", it.name().replace('_', "")));
        let private = profile.private_context.iter().flat_map(|private| private.categories());
        // A reader drops the space at the end of a line.
        let ending = |text: &str| Field::known(text.trim_end());
        Ok(Self {
            version: Field::known("1.0"),
            profile_id: ending(&profile.profile_id),
            constitution: ending(&format!("{}@{}", constitution.id, constitution.version)),
            persona: constitution.persona.unwrap_or(PersonaType::Muse),
            adherence: constitution.adherence.unwrap_or_default(),
            goal: public.goal.as_deref().filter(|goal| *goal != "unset").map(Field::known),
            experience: Field::known(public.experience.map_or("beginner", |it| it.name())),
            learning_style: Field::known(public.learning_style.map_or("mixed", |it| it.name())),
            constraints: marks.chain(length).map(Field::known).collect(),
            flags: flags.raised().map(Field::known).collect(),
            private_markers: private.map(ending).collect(),
            state: Some(profile.personal()?),
            unrecognised: Vec::new(),
        })
    }

    /// The token in a box. Widths are in UTF-16 units, as in the reference.
    pub fn boxed(&self) -> String {
        let (text, units) = (self.to_string(), |line: &str| line.encode_utf16().count());
        let width = text.lines().map(units).max().unwrap_or(0).max(40);
        let row = |line| format!("│ {line}{} │\n", " ".repeat(width - units(line)));
        let border = "─".repeat(width + 2);
        format!("┌{border}┐\n{}└{border}┘", text.lines().map(row).collect::<String>())
    }
}

fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace(':', r"\:").replace('|', r"\|")
}

fn items(items: &[Field], prefix: &str, separator: &str) -> String {
    let items: Vec<_> = items.iter().map(|item| format!("{prefix}{}", escaped(item))).collect();
    if items.is_empty() { "none".into() } else { items.join(separator) }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "VCP:{}:{}", escaped(&self.version), escaped(&self.profile_id))?;
        writeln!(f, "C:{}", escaped(&self.constitution))?;
        writeln!(f, "P:{}:{}", self.persona, self.adherence.get())?;
        let goal =
            [self.goal.as_deref().unwrap_or("unset"), &self.experience, &self.learning_style];
        writeln!(f, "G:{}", goal.map(escaped).join(":"))?;
        writeln!(f, "X:{}", items(&self.constraints, "", ":"))?;
        writeln!(f, "F:{}", items(&self.flags, "", "|"))?;
        write!(f, "S:{}", items(&self.private_markers, PRIVATE_MARKER, "|"))?;
        match self.state.as_ref().map(|state| state.only_personal().to_string()) {
            Some(state) => write!(f, "\nR:{}", state.strip_prefix('‖').unwrap_or("none")),
            None => Ok(()),
        }
    }
}
