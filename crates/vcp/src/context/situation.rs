//! The ten situational dimensions, which come before `‖`.

use std::fmt;

use super::{
    ContextError,
    cursor::Cursor,
    error::{describe, list},
    vocabulary::{Dimension, SITUATION, Term},
};

/// The values of each dimension of [`SITUATION`], in the order in which they were written.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Situation([Vec<Term>; SITUATION.len()]);

impl Situation {
    /// Reads up to `‖` or the end.
    pub(super) fn read(cursor: &mut Cursor) -> Result<Self, ContextError> {
        let mut situation = Self::default();
        loop {
            let position = cursor.position();
            let mut slots = SITUATION.iter().zip(&mut situation.0);
            let Some((dimension, values)) = slots.find(|(it, _)| cursor.eat(it.symbol.emoji))
            else {
                let problem = format!(
                    "expected a dimension, found {}; use one of {}, or ‖ (U+2016) in place of | \
                     before personal state",
                    describe(cursor.peek()),
                    list(SITUATION.iter().map(|it| it.symbol)),
                );
                return Err(ContextError::at(position, problem));
            };
            if !values.is_empty() {
                let problem = format!(
                    "the dimension is repeated; write it once, followed by any of {}",
                    list(dimension.values),
                );
                return Err(ContextError::within(dimension.symbol, position, problem));
            }
            *values = read_values(dimension, cursor)?;
            if !cursor.eat("|") {
                return Ok(situation);
            }
        }
    }

    /// Every value, after the symbol of its dimension.
    pub(super) fn values(&self) -> impl Iterator<Item = (Term, Term)> {
        let slots = SITUATION.iter().zip(&self.0);
        slots.flat_map(|(dimension, values)| values.iter().map(|&value| (dimension.symbol, value)))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.iter().all(Vec::is_empty)
    }
}

fn read_values(dimension: &Dimension, cursor: &mut Cursor) -> Result<Vec<Term>, ContextError> {
    let mut values = Vec::new();
    while values.is_empty() || !matches!(cursor.peek(), None | Some('|' | '‖')) {
        // No value begins with another of its dimension, so the first match is the only one.
        let Some(value) = dimension.values.iter().find(|value| cursor.eat(value.emoji)) else {
            let problem = format!(
                "expected a value, found {}; use one of {}",
                describe(cursor.peek()),
                list(dimension.values),
            );
            return Err(ContextError::within(dimension.symbol, cursor.position(), problem));
        };
        if !values.contains(value) {
            values.push(*value);
        }
    }
    Ok(values)
}

impl fmt::Display for Situation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for (dimension, values) in SITUATION.iter().zip(&self.0).filter(|(_, it)| !it.is_empty()) {
            write!(f, "{separator}{}", dimension.symbol.emoji)?;
            values.iter().try_for_each(|value| f.write_str(value.emoji))?;
            separator = "|";
        }
        Ok(())
    }
}
