//! The context wire string: the situation, then `‖` and the personal state.

mod blur;
mod cursor;
mod derive;
mod error;
mod names;
mod personal;
mod situation;
mod vocabulary;

use std::{fmt, str::FromStr};

use self::{
    cursor::Cursor,
    personal::{Level, Personal},
    situation::Situation,
};
use crate::field::as_string;
pub use derive::{Description, Metrics};
pub use error::ContextError;
pub use vocabulary::{Entry as VocabularyEntry, Vocabulary, vocabulary};

/// The longest wire string, in bytes.
pub const MAX_BYTES: usize = 8 << 10;

/// What a person says about their situation and state.
///
/// [`FromStr`] reads the wire string or names, and [`Display`](fmt::Display) writes the canonical form.
/// Two contexts are equal when their canonical forms are. The values are private, so
/// [`Debug`](fmt::Debug) shows none of them.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Context {
    situation: Situation,
    personal: Personal,
}

impl Context {
    /// Whether the context says nothing. Its wire string is then empty.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// Each dimension of the situation that has values, in canonical order, all by name.
    pub fn dimensions(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        self.situation.dimensions()
    }

    /// Each value of the situation, after the name of its dimension.
    pub fn values(&self) -> impl Iterator<Item = (&str, &str)> {
        self.dimensions()
            .flat_map(|(name, values)| values.into_iter().map(move |value| (name, value)))
    }

    /// Whether the situation has this value, as in `has("company", "children")`.
    pub fn has(&self, dimension: &str, value: &str) -> bool {
        self.values().any(|held| held == (dimension, value))
    }

    /// Each word of the personal state, between its dimension and its intensity.
    pub fn readings(&self) -> impl Iterator<Item = (&'static str, &'static str, u8)> {
        self.personal.0.values().filter_map(|reading| match reading.level {
            Level::Word { word, intensity } => Some((reading.symbol.name, word, intensity)),
            Level::Number(_) => None,
        })
    }

    /// The names of the dimensions of personal state that it has, in either form.
    pub(crate) fn personal_dimensions(&self) -> impl Iterator<Item = &'static str> {
        self.personal.0.values().map(|reading| reading.symbol.name)
    }

    /// This situation, with the personal state of `other`.
    pub fn with_personal(self, other: &Self) -> Self {
        Self { personal: other.personal.clone(), ..self }
    }

    /// With values in the vocabulary's order, so that equal situations are signed as equal strings.
    pub fn sorted(mut self) -> Self {
        self.situation.sort();
        self
    }

    /// Whether a dimension, of the situation or of personal state, can have this name.
    pub(crate) fn is_dimension(name: &str) -> bool {
        use vocabulary::{LEGACY, PERSONAL, SITUATION};
        let signals = PERSONAL.iter().chain(&LEGACY).map(|it| it.symbol);
        name.starts_with(situation::CUSTOM)
            || SITUATION.iter().map(|it| it.symbol).chain(signals).any(|symbol| symbol.name == name)
    }
}

as_string!(Context);

impl FromStr for Context {
    type Err = ContextError;

    fn from_str(wire: &str) -> Result<Self, ContextError> {
        if wire.len() > MAX_BYTES {
            return Err(ContextError::too_long());
        }
        let mut cursor = Cursor::new(wire);
        let mut context = Self::default();
        if cursor.is_done() || cursor.rest_is("R:none") {
            return Ok(context);
        }
        if names::are_ahead(&cursor) {
            return names::read(&mut cursor);
        }
        if !cursor.eat("‖") && !cursor.eat("R:") {
            context.situation = Situation::read(&mut cursor)?;
            if !cursor.eat("‖") {
                return Ok(context);
            }
        }
        context.personal = Personal::read(&mut cursor)?;
        Ok(context)
    }
}

impl fmt::Display for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.situation)?;
        if self.personal.is_empty() { Ok(()) } else { write!(f, "‖{}", self.personal) }
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").finish_non_exhaustive()
    }
}
