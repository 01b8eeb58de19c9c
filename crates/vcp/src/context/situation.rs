//! The ten situational dimensions and any custom ones, which come before `‖`.

use std::{collections::BTreeMap, fmt};

use super::{
    ContextError,
    cursor::Cursor,
    error::describe,
    vocabulary::{DIMENSIONS, Dimension, SITUATION, Term},
};
use crate::field::{is_word, list};

/// How the name of a custom dimension starts.
pub(super) const CUSTOM: &str = "x-";
/// With these, a canonical form stays far below the size limit, and so parses again.
const MAX_CUSTOM: usize = 8;
const MAX_WORD: usize = 32;

/// The values of each dimension, in the order in which they were written.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Situation {
    pub(super) standard: [Vec<Term>; DIMENSIONS],
    pub(super) custom: BTreeMap<String, Vec<String>>,
}

impl Situation {
    /// Reads up to `‖` or the end.
    pub(super) fn read(cursor: &mut Cursor) -> Result<Self, ContextError> {
        let mut situation = Self::default();
        loop {
            let position = cursor.position();
            let mut segment = cursor.take_while(|c| !matches!(c, '|' | '‖'));
            if let Some(place) = SITUATION.iter().position(|it| segment.eat(it.symbol.emoji)) {
                situation.read_standard(place, position, &mut segment, read_emoji)?;
            } else if segment.eat(CUSTOM) {
                situation.read_custom(position, &mut segment)?;
            } else {
                let problem = format!(
                    "expected a dimension, found {}; use one of {}, or ‖ (U+2016) in place of | \
                     before personal state. Names work too, as in `space=home company=children`",
                    describe(segment.peek().or(cursor.peek())),
                    list(SITUATION.iter().map(|it| it.symbol)),
                );
                return Err(ContextError::at(position, problem));
            }
            if !cursor.eat("|") {
                return Ok(situation);
            }
        }
    }

    /// Reads all of `values` into the dimension at `place`, which was named at `position`.
    pub(super) fn read_standard(
        &mut self,
        place: usize,
        position: usize,
        values: &mut Cursor,
        next: fn(&Dimension, &mut Cursor) -> Option<Term>,
    ) -> Result<(), ContextError> {
        let (dimension, slot) = (&SITUATION[place], &mut self.standard[place]);
        let refuse = |position, what: String| {
            let problem = format!("{what} one of {}", list(dimension.values));
            Err(ContextError::within(dimension.symbol, position, problem))
        };
        if !slot.is_empty() {
            let what = "the dimension is repeated; write it once with all its values, each";
            return refuse(position, what.into());
        }
        while slot.is_empty() || !values.is_done() {
            let (position, found) = (values.position(), values.peek());
            match next(dimension, values) {
                Some(value) if slot.contains(&value) => {}
                Some(value) => slot.push(value),
                None if found.is_some_and(|c| c.is_ascii_alphabetic()) => {
                    return refuse(position, "this word is not a value here; write DIMENSION=NAME throughout, or use the emoji of".into());
                }
                None => {
                    return refuse(
                        position,
                        format!("expected a value, found {}; use", describe(found)),
                    );
                }
            }
        }
        Ok(())
    }

    /// Reads all of `name=value,value`, which follows [`CUSTOM`].
    pub(super) fn read_custom(
        &mut self,
        start: usize,
        rest: &mut Cursor,
    ) -> Result<(), ContextError> {
        let refuse = |position, what: &str| {
            let problem = format!(
                "{what}; write up to {MAX_CUSTOM} custom dimensions as x-name=value,value, each once, \
                 with up to {MAX_CUSTOM} values, in words of 1 to {MAX_WORD} of a-z 0-9 _"
            );
            ContextError::at(position, problem)
        };
        let word = |rest: &mut Cursor, end: char| {
            let (position, word) = (rest.position(), rest.text_while(|c| c != end));
            is_word(&word, MAX_WORD)
                .then_some(word)
                .ok_or_else(|| refuse(position, "expected a word"))
        };
        let name = format!("{CUSTOM}{}", word(rest, '=')?);
        let mut values = Vec::new();
        while rest.eat(if values.is_empty() { "=" } else { "," }) {
            let value = word(rest, ',')?;
            values.extend((!values.contains(&value)).then_some(value));
        }
        if values.is_empty() {
            return Err(refuse(rest.position(), "expected ="));
        }
        if values.len() > MAX_CUSTOM || self.custom.len() == MAX_CUSTOM {
            return Err(refuse(start, "there are too many"));
        }
        self.custom
            .insert(name, values)
            .map_or(Ok(()), |_| Err(refuse(start, "the dimension is repeated")))
    }

    /// Each dimension that has values, by name.
    pub(super) fn dimensions(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        let standard =
            SITUATION.iter().zip(&self.standard).filter(|(_, values)| !values.is_empty());
        let standard = standard
            .map(|(of, values)| (of.symbol.name, values.iter().map(|value| value.name).collect()));
        let custom = self.custom.iter();
        standard
            .chain(custom.map(|(name, values)| (&**name, values.iter().map(|it| &**it).collect())))
    }

    /// Each standard value replaced by the one that `change` names, or dropped for none.
    pub(super) fn map(
        mut self,
        change: impl Fn(&str, &'static str) -> Option<&'static str>,
    ) -> Self {
        for (dimension, values) in SITUATION.iter().zip(&mut self.standard) {
            for value in std::mem::take(values) {
                let name = change(dimension.symbol.name, value.name);
                let term = dimension.values.iter().find(|term| Some(term.name) == name);
                values.extend(term.filter(|term| !values.contains(term)));
            }
        }
        self
    }

    pub(super) fn sort(&mut self) {
        for (dimension, values) in SITUATION.iter().zip(&mut self.standard) {
            values.sort_by_key(|value| dimension.values.iter().position(|term| term == value));
        }
        self.custom.values_mut().for_each(|values| values.sort());
    }
}

/// No value begins with another of its dimension, so the first match is the only one.
pub(super) fn read_emoji(dimension: &Dimension, cursor: &mut Cursor) -> Option<Term> {
    dimension.values.iter().copied().find(|value| cursor.eat(value.emoji))
}

impl fmt::Display for Situation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut separator = "";
        for (dimension, values) in
            SITUATION.iter().zip(&self.standard).filter(|(_, it)| !it.is_empty())
        {
            write!(f, "{separator}{}", dimension.symbol.emoji)?;
            values.iter().try_for_each(|value| f.write_str(value.emoji))?;
            separator = "|";
        }
        for (name, values) in &self.custom {
            write!(f, "{separator}{name}={}", values.join(","))?;
            separator = "|";
        }
        Ok(())
    }
}
