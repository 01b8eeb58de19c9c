//! The small values that the protocol's JSON is made of, each checked as it is read.

use std::{borrow::Cow, fmt, ops::Deref, str::FromStr};

use mcp3_input::label;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize, Serializer, de::DeserializeOwned};
use serde_json::Value;
use time::{OffsetDateTime, format_description::well_known::Rfc3339};

/// An enum whose variants are words in JSON.
macro_rules! words {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident $word:literal),+ $(,)? })+) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[allow(missing_docs)]
        pub enum $name { $(#[serde(rename = $word)] $variant),+ }

        impl $name {
            /// Every word, in order.
            pub const NAMES: &[&str] = &[$($word),+];

            /// The word.
            pub const fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }

            /// The variant with this word, in any letter case.
            pub fn from_name(word: &str) -> Option<Self> {
                [$(Self::$variant),+].into_iter().find(|it| it.name().eq_ignore_ascii_case(word))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    )+};
}
pub(crate) use words;

/// Makes a type a JSON string, through its `Display` and `FromStr`.
macro_rules! as_string {
    ($name:ident) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let text = <String as serde::Deserialize>::deserialize(deserializer)?;
                text.parse().map_err(serde::de::Error::custom)
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn inline_schema() -> bool {
                true
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
                <String as schemars::JsonSchema>::json_schema(generator)
            }
        }
    };
}
pub(crate) use as_string;

/// Where a document is wrong, and what belongs there.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}{problem}", if path == "." { String::new() } else { format!("{path}: ") })]
pub struct FieldError {
    path: String,
    problem: String,
}

impl FieldError {
    pub(crate) fn new(path: &str, problem: impl fmt::Display) -> Self {
        Self { path: label::clean(path, 120), problem: label::clean(&problem.to_string(), 900) }
    }

    /// The field at fault, such as `profile.constitution.id`, or `.` for the whole document.
    pub fn path(&self) -> &str {
        &self.path
    }

    pub(crate) fn under(self, parent: &str) -> Self {
        let path = if self.path == "." { parent.into() } else { format!("{parent}.{}", self.path) };
        Self { path, ..self }
    }
}

/// Reads any of this crate's types. Unlike serde's own errors, these never quote the value at fault.
pub fn from_json<T: DeserializeOwned>(value: Value) -> Result<T, FieldError> {
    serde_path_to_error::deserialize(crate::strict::Strict(value)).map_err(|error| {
        let text = error.inner().to_string();
        let quotes = ["invalid ", "unknown variant"].iter().any(|start| text.starts_with(start));
        let expected = text.rsplit_once(", expected ").filter(|_| quotes);
        let problem = expected.map_or(text.clone(), |(_, wanted)| match wanted {
            "u8" | "u16" | "u32" | "u64" => "expected a whole number, without quotes".into(),
            _ => format!("expected {wanted}"),
        });
        FieldError::new(&error.path().to_string(), problem)
    })
}

/// One line of at most `MAX` visible characters. So it cannot forge a line of a token or a message.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Text<const MAX: usize = 256>(String);

impl<const MAX: usize> Text<MAX> {
    /// For text that this crate has put together from parts that were checked.
    pub(crate) fn known(text: impl Into<String>) -> Self {
        Self(text.into())
    }
}

impl<const MAX: usize> TryFrom<String> for Text<MAX> {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match text.chars().find(|&c| label::is_hidden(c)) {
            Some(c) => Err(format!(
                "expected one line of visible text, found the character U+{:04X}",
                u32::from(c)
            )),
            None if text.chars().count() > MAX => Err(format!("expected at most {MAX} characters")),
            None => Ok(Self(text)),
        }
    }
}

impl<const MAX: usize> FromStr for Text<MAX> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.to_owned().try_into()
    }
}

impl<const MAX: usize> Deref for Text<MAX> {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl<const MAX: usize> fmt::Display for Text<MAX> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl<const MAX: usize> JsonSchema for Text<MAX> {
    fn schema_name() -> Cow<'static, str> {
        format!("Text{MAX}").into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "maxLength": MAX })
    }
}

/// A number from `MIN` to `MAX`.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Deserialize)]
#[serde(try_from = "f64")]
pub struct Bounded<const MIN: i32, const MAX: i32>(f64);

impl<const MIN: i32, const MAX: i32> Bounded<MIN, MAX> {
    /// The number.
    pub fn get(self) -> f64 {
        self.0
    }
}

impl<const MIN: i32, const MAX: i32> TryFrom<f64> for Bounded<MIN, MAX> {
    type Error = String;

    fn try_from(number: f64) -> Result<Self, String> {
        let fits = (f64::from(MIN)..=f64::from(MAX)).contains(&number);
        // Adding zero takes the sign off a negative one.
        fits.then_some(Self(number + 0.0)).ok_or(format!("expected a number from {MIN} to {MAX}"))
    }
}

impl<const MIN: i32, const MAX: i32> Serialize for Bounded<MIN, MAX> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.fract() == 0.0 {
            true => serializer.serialize_i32(self.0 as i32),
            false => serializer.serialize_f64(self.0),
        }
    }
}

impl<const MIN: i32, const MAX: i32> JsonSchema for Bounded<MIN, MAX> {
    fn schema_name() -> Cow<'static, str> {
        format!("From{MIN}To{MAX}").into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "number", "minimum": MIN, "maximum": MAX })
    }
}

/// A moment, which is RFC 3339 text in JSON.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp(pub(crate) OffsetDateTime);

impl Timestamp {
    const LAST: u64 = 253_402_300_799;

    /// A time past the year 9999 becomes that year's last second.
    pub fn from_unix(seconds: u64) -> Self {
        Self(OffsetDateTime::UNIX_EPOCH + std::time::Duration::from_secs(seconds.min(Self::LAST)))
    }

    /// In whole Unix seconds.
    pub fn unix(self) -> u64 {
        self.0.unix_timestamp().try_into().unwrap_or(0)
    }
}

impl FromStr for Timestamp {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let time = OffsetDateTime::parse(text, &Rfc3339).map(Self);
        time.map_err(|_| "expected a time with its zone, such as 2026-02-15T12:00:00Z")
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.format(&Rfc3339).map_err(|_| fmt::Error)?)
    }
}

as_string!(Timestamp);

/// Whether `text` is 1 to `max` of `a-z`, `0-9` and `_`.
pub(crate) fn is_word(text: &str, max: usize) -> bool {
    let allowed = |byte: u8| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'_';
    (1..=max).contains(&text.len()) && text.bytes().all(allowed)
}

pub(crate) fn list(items: impl IntoIterator<Item = impl fmt::Display>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}
