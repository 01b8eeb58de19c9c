//! JSON that every reader understands in the same way.
//!
//! RFC 8259 lets parsers disagree about a repeated key and about large numbers. A signature over
//! such a document would vouch for two meanings, so these functions refuse them.

use std::fmt;

use serde::de::{DeserializeSeed, Deserializer, Error as _, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value, map::Entry};

use crate::{label::quote, text};

/// The largest document or request body, in bytes.
pub const MAX_BYTES: usize = 1 << 20;

/// The deepest nesting of arrays and objects.
pub const MAX_DEPTH: usize = 64;

/// Why bytes were refused as JSON.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum JsonError {
    /// Larger than [`MAX_BYTES`].
    #[error("the document is larger than the limit of 1 MiB")]
    TooLarge,
    /// Not text.
    #[error(transparent)]
    Encoding(#[from] text::DecodeError),
    /// Not JSON at all.
    #[error("not valid JSON: {0}")]
    Syntax(serde_json::Error),
    /// JSON, but with a repeated key or nested deeper than [`MAX_DEPTH`].
    #[error("{0}")]
    Structure(serde_json::Error),
    /// A number that does not survive being read as a double and written again.
    #[error("the number {0} changes when it is read as a double; write it as a string")]
    Inexact(String),
}

/// Parses a document of at most [`MAX_BYTES`] in any encoding that [`text::decode`] knows,
/// refusing repeated keys and nesting beyond [`MAX_DEPTH`].
pub fn parse(bytes: &[u8]) -> Result<Value, JsonError> {
    parse_text(&decode(bytes)?)
}

/// Like [`parse`], and also refuses numbers that a double would change. Use it for whatever is
/// signed in RFC 8785 form, which rounds them.
pub fn parse_exact(bytes: &[u8]) -> Result<Value, JsonError> {
    let text = decode(bytes)?;
    let value = parse_text(&text)?;
    // serde hands a visitor only the rounded value, so the digits have to come from the text.
    match numbers(&text).find(|number| !survives_double(number)) {
        Some(number) => Err(JsonError::Inexact(quote(number))),
        None => Ok(value),
    }
}

/// Lays well-formed JSON out again, on one line or indented, with every token as it was written.
/// Going through a `Value` would round a bound such as 2^256 - 1.
pub fn reformat(json: &str, indented: bool) -> String {
    let (mut out, mut depth) = (String::with_capacity(json.len()), 0usize);
    let mut previous = "";
    for token in tokens(json) {
        let (opened, closes) = (matches!(previous, "[" | "{"), matches!(token, "]" | "}"));
        depth = (depth + usize::from(opened)).saturating_sub(closes.into());
        if indented && (opened != closes || previous == ",") {
            out.push('\n');
            out.extend(std::iter::repeat_n("  ", depth));
        } else if indented && previous == ":" {
            out.push(' ');
        }
        out.push_str(token);
        previous = token;
    }
    out
}

/// The JSON pointer (RFC 6901) of the member `name` of the object at `parent`.
pub fn pointer(parent: &str, name: &str) -> String {
    format!("{parent}/{}", name.replace('~', "~0").replace('/', "~1"))
}

fn decode(bytes: &[u8]) -> Result<std::borrow::Cow<'_, str>, JsonError> {
    if bytes.len() > MAX_BYTES {
        return Err(JsonError::TooLarge);
    }
    Ok(text::decode(bytes)?)
}

fn parse_text(text: &str) -> Result<Value, JsonError> {
    let mut deserializer = serde_json::Deserializer::from_str(text);
    let value = Strict { depth: 0 }.deserialize(&mut deserializer);
    value.and_then(|value| deserializer.end().map(|()| value)).map_err(|error| {
        if error.is_data() { JsonError::Structure(error) } else { JsonError::Syntax(error) }
    })
}

/// The place after the string that opens at `start`.
fn string_end(json: &[u8], start: usize) -> Option<usize> {
    let mut at = start + 1;
    while *json.get(at)? != b'"' {
        at += if json[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

/// The numbers of well-formed JSON, as they are written but for their signs.
fn numbers(json: &str) -> impl Iterator<Item = &str> {
    let (bytes, mut at) = (json.as_bytes(), 0);
    std::iter::from_fn(move || {
        while !bytes.get(at)?.is_ascii_digit() {
            at = if bytes[at] == b'"' { string_end(bytes, at)? } else { at + 1 };
        }
        let start = at;
        at += bytes[at..]
            .iter()
            .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'e' | b'E' | b'+' | b'-'))
            .count();
        Some(&json[start..at])
    })
}

/// The tokens of well-formed JSON, as they are written.
fn tokens(json: &str) -> impl Iterator<Item = &str> {
    const PUNCTUATION: [char; 6] = ['[', ']', '{', '}', ',', ':'];
    let mut rest = json;
    std::iter::from_fn(move || {
        rest = rest.trim_start();
        let length = match rest.chars().next()? {
            '"' => string_end(rest.as_bytes(), 0)?,
            first if PUNCTUATION.contains(&first) => 1,
            _ => rest
                .find(|c: char| c.is_whitespace() || PUNCTUATION.contains(&c))
                .unwrap_or(rest.len()),
        };
        let token;
        (token, rest) = rest.split_at(length);
        Some(token)
    })
}

/// A number survives when it has the digits of the shortest spelling of its double, however it is
/// written (`1e21`, `12.50`). Below 2^53 any 17 digits do, since some writers always print that many.
fn survives_double(number: &str) -> bool {
    if number.len() <= 15 && !number.contains(['e', 'E']) {
        return true;
    }
    let Ok(double) = number.parse::<f64>() else { return false };
    let digits = significant(number);
    (f64::MIN_POSITIVE..9_007_199_254_740_992.0).contains(&double) && digits.len() <= 17
        || digits == significant(&format!("{double:e}"))
}

fn significant(number: &str) -> String {
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    mantissa.replace('.', "").trim_matches('0').to_owned()
}

#[derive(Clone, Copy)]
struct Strict {
    depth: usize,
}

impl Strict {
    fn nested<E: serde::de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(format_args!("JSON is nested more than {MAX_DEPTH} deep")));
        }
        Ok(Self { depth: self.depth + 1 })
    }
}

impl<'de> DeserializeSeed<'de> for Strict {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Strict {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a JSON value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut seq: A) -> Result<Value, A::Error> {
        let nested = self.nested()?;
        let mut items = Vec::new();
        while let Some(item) = seq.next_element_seed(nested)? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let nested = self.nested()?;
        let mut object = Map::new();
        while let Some(key) = map.next_key::<String>()? {
            match object.entry(key) {
                Entry::Vacant(entry) => entry.insert(map.next_value_seed(nested)?),
                Entry::Occupied(entry) => {
                    return Err(A::Error::custom(format_args!(
                        "duplicate key {}",
                        quote(entry.key())
                    )));
                }
            };
        }
        Ok(object.into())
    }
}
