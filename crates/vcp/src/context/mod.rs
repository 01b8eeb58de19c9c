//! The context wire string: the situation, then `‖` and the personal state.

mod cursor;
mod error;
mod personal;
mod situation;
mod vocabulary;

use std::{fmt, str::FromStr};

use self::{cursor::Cursor, personal::Personal, situation::Situation};
use crate::Risk;
pub use error::ContextError;

/// The longest wire string, in bytes.
pub const MAX_BYTES: usize = 8 << 10;

/// What a person says about their situation and state.
///
/// [`FromStr`] reads the wire string and [`Display`](fmt::Display) writes its canonical form. Two
/// contexts are equal when their canonical forms are. The values are private, so
/// [`Debug`](fmt::Debug) shows none of them.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Context {
    situation: Situation,
    personal: Personal,
}

impl Context {
    /// The highest risk that any part of the situation raises. Personal state does not count.
    pub fn risk(&self) -> Risk {
        let risks = self.situation.values().map(|(of, value)| Risk::of(of.name, value.name));
        risks.max().unwrap_or(Risk::Normal)
    }

    /// Whether the context says nothing. Its wire string is then empty.
    pub fn is_empty(&self) -> bool {
        self.situation.is_empty() && self.personal.is_empty()
    }
}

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
