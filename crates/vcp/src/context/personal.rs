//! Personal state, which comes after `‖`: words with an intensity, or the legacy numbers.

use std::{collections::BTreeMap, fmt};

use super::{
    ContextError,
    cursor::Cursor,
    error::describe,
    vocabulary::{LEGACY, PERSONAL, Scale, Signal, SubSignals, Term},
};
use crate::field::list;

const DEFAULT_INTENSITY: u8 = 3;

// A sub-signal is free text, and language models read it. With both of
// these capped, every canonical form is also far below the size limit, and so parses again.
const MAX_SUB_SIGNAL: usize = 32;
const MAX_DECIMALS: usize = 20;

/// Readings by their place in [`PERSONAL`] or [`LEGACY`], never some of each.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Personal(pub(super) BTreeMap<usize, Reading>);

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Reading {
    pub(super) symbol: Term,
    pub(super) level: Level,
    pub(super) sub_signal: Option<String>,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Level {
    Word { word: &'static str, intensity: u8 },
    // Digits, not a float, so that none is rounded away.
    Number(String),
}

impl Personal {
    /// Reads to the end.
    pub(super) fn read(cursor: &mut Cursor) -> Result<Self, ContextError> {
        let form = form_ahead(cursor);
        let mut personal = Self::default();
        loop {
            let position = cursor.position();
            let Some(place) = form.iter().position(|it| cursor.eat(it.symbol.emoji)) else {
                return Err(not_a_dimension(form, cursor));
            };
            personal.read_one(form, place, position, &mut cursor.take_while(|c| c != '|'))?;
            if !cursor.eat("|") {
                return Ok(personal);
            }
        }
    }

    /// Reads all of `text` into the dimension at `place` in `form`, which was named at `position`.
    pub(super) fn read_one(
        &mut self,
        form: &[Signal],
        place: usize,
        position: usize,
        text: &mut Cursor,
    ) -> Result<(), ContextError> {
        let signal = &form[place];
        let refuse =
            |position, problem: &str| Err(ContextError::within(signal.symbol, position, problem));
        if self
            .0
            .iter()
            .any(|(&at, reading)| form.get(at).is_none_or(|it| it.symbol != reading.symbol))
        {
            return refuse(position, "personal state is all words or all legacy numbers");
        }
        if self.0.contains_key(&place) {
            return refuse(
                position,
                &format!("the dimension is repeated; write it once, with {}", levels(signal)),
            );
        }
        self.0.insert(place, Reading::read(signal, text)?);
        if text.is_done() {
            return Ok(());
        }
        refuse(
            text.position(),
            "nothing may follow the sub-signal; start the next dimension with |",
        )
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// ⚡ and 💭 belong to both forms, so there it takes the value to tell them apart.
fn form_ahead(cursor: &Cursor) -> &'static [Signal] {
    let mut ahead = cursor.ahead();
    let (symbol, value) = (ahead.next(), ahead.next());
    let is_in = |form: &[Signal]| form.iter().any(|it| it.symbol.emoji.chars().next() == symbol);
    let is_number = matches!(value, Some('0'..='9' | '.' | '-'));
    if is_in(&LEGACY) && (is_number || !is_in(&PERSONAL)) { &LEGACY } else { &PERSONAL }
}

fn not_a_dimension(form: &[Signal], cursor: &mut Cursor) -> ContextError {
    let (position, found) = (cursor.position(), describe(cursor.peek()));
    let allowed = list(form.iter().map(|it| it.symbol));
    let problem = if PERSONAL.iter().chain(&LEGACY).any(|it| cursor.eat(it.symbol.emoji)) {
        format!("personal state is all words or all legacy numbers; go on with one of {allowed}")
    } else {
        format!("expected a dimension of personal state, found {found}; use one of {allowed}")
    };
    ContextError::at(position, problem)
}

impl Reading {
    fn read(signal: &Signal, cursor: &mut Cursor) -> Result<Self, ContextError> {
        let expected = |position, what: &str| {
            ContextError::within(signal.symbol, position, format!("expected {what}"))
        };
        let (position, text) = (cursor.position(), cursor.field());
        let level = match signal.scale {
            Scale::Words(words) => (words.iter().find(|word| **word == text))
                .map(|word| Level::Word { word, intensity: DEFAULT_INTENSITY }),
            Scale::Number => unit_decimal(&text).map(Level::Number),
        };
        let mut level = level.ok_or_else(|| expected(position, &levels(signal)))?;

        let mut has_field = cursor.eat(":");
        if let Level::Word { intensity, .. } = &mut level
            && has_field
            && !cursor.peek().is_some_and(is_word_character)
        {
            let position = cursor.position();
            *intensity = match cursor.field().as_bytes() {
                [digit @ b'1'..=b'5'] => digit - b'0',
                _ => return Err(expected(position, "an intensity from 1 to 5")),
            };
            has_field = cursor.eat(":");
        }

        let sub_signal = has_field.then(|| {
            let position = cursor.position();
            sub_signal(signal, cursor.field()).map_err(|allowed| expected(position, &allowed))
        });
        Ok(Self { symbol: signal.symbol, level, sub_signal: sub_signal.transpose()? })
    }
}

fn levels(signal: &Signal) -> String {
    match signal.scale {
        Scale::Words(words) => format!("one of {}", list(words)),
        Scale::Number => format!(
            "a number from 0.0 to 1.0, of at most {MAX_DECIMALS} decimals (personal state is all \
             words or all legacy numbers)"
        ),
    }
}

/// A number from 0 to 1, with at least one decimal and no needless zero.
fn unit_decimal(text: &str) -> Option<String> {
    let (whole, decimals) = text.split_once('.').unwrap_or((text, "0"));
    if !(1..=MAX_DECIMALS).contains(&decimals.len())
        || !decimals.bytes().all(|digit| digit.is_ascii_digit())
    {
        return None;
    }
    match (whole, decimals.trim_end_matches('0')) {
        ("0" | "1", "") => Some(format!("{whole}.0")),
        ("0", decimals) => Some(format!("0.{decimals}")),
        _ => None,
    }
}

/// The canonical spelling, or else what is allowed.
fn sub_signal(signal: &Signal, text: String) -> Result<String, String> {
    let fits = (1..=MAX_SUB_SIGNAL).contains(&text.len());
    match signal.sub_signals {
        SubSignals::AnyWord if fits && text.chars().all(is_word_character) => Ok(text),
        SubSignals::AnyWord => Err(format!("a sub-signal of 1 to {MAX_SUB_SIGNAL} of a-z and _")),
        SubSignals::Duration if fits && is_duration(&text) => Ok(text.to_ascii_uppercase()),
        SubSignals::Duration => Err("an ISO 8601 duration in whole units, such as PT5M".to_owned()),
        SubSignals::OneOf(words) if words.concat().contains(&text.as_str()) => Ok(text),
        SubSignals::OneOf(words) => Err(format!("a sub-signal, one of {}", list(words.concat()))),
    }
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphabetic() || c == '_'
}

fn is_duration(text: &str) -> bool {
    let Some(text) = text.strip_prefix('p') else { return false };
    match text.split_once('t') {
        Some((date, time)) => (date.is_empty() || counts(date, "ymwd")) && counts(time, "hms"),
        None => counts(text, "ymwd"),
    }
}

/// Whether `text` is one or more numbers, each followed by one of `units`, in that order.
fn counts(text: &str, units: &str) -> bool {
    let mut units = units.chars();
    let is_unit = |c: char| !c.is_ascii_digit();
    !text.is_empty()
        && (text.split_inclusive(is_unit))
            .all(|count| count.len() > 1 && units.any(|unit| count.ends_with(unit)))
}

/// What follows the symbol.
impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.level {
            Level::Word { word, intensity } => write!(f, "{word}:{intensity}")?,
            Level::Number(number) => f.write_str(number)?,
        }
        self.sub_signal.iter().try_for_each(|sub_signal| write!(f, ":{sub_signal}"))
    }
}

impl fmt::Display for Personal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let readings = self.0.values().map(|reading| format!("{}{reading}", reading.symbol.emoji));
        f.write_str(&readings.collect::<Vec<_>>().join("|"))
    }
}
