//! Why a wire string was refused.

use std::fmt::{self, Display};

use mcp3_input::label;

use super::{MAX_BYTES, vocabulary::Term};

/// Why a wire string was refused: where, in which dimension, and what is allowed there.
///
/// It holds at most one character of the string, the one at fault.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct ContextError {
    position: Option<usize>,
    dimension: Option<Term>,
    problem: String,
}

impl ContextError {
    /// Where the fault starts, in code points from 1. `None` when the string is too long.
    pub fn position(&self) -> Option<usize> {
        self.position
    }

    /// The name of the dimension at fault, such as `company` or `energy_level`.
    pub fn dimension(&self) -> Option<&'static str> {
        self.dimension.map(|dimension| dimension.name)
    }

    pub(super) fn too_long() -> Self {
        let problem = format!("the context is longer than the limit of {} KiB", MAX_BYTES >> 10);
        Self { position: None, dimension: None, problem }
    }

    pub(super) fn at(position: usize, problem: impl Into<String>) -> Self {
        Self { position: Some(position), dimension: None, problem: problem.into() }
    }

    pub(super) fn within(dimension: Term, position: usize, problem: impl Into<String>) -> Self {
        Self { dimension: Some(dimension), ..Self::at(position, problem) }
    }
}

impl Display for ContextError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.position, self.dimension) {
            (Some(position), Some(dimension)) => write!(f, "position {position}, {dimension}: ")?,
            (Some(position), None) => write!(f, "position {position}: ")?,
            (None, _) => {}
        }
        f.write_str(&self.problem)
    }
}

/// Names a character by its code point too, since it may be invisible or look like another.
pub(super) fn describe(found: Option<char>) -> String {
    match found {
        Some(c) => format!("{} (U+{:04X})", label::quote(&c.to_string()), u32::from(c)),
        None => "nothing".to_owned(),
    }
}
