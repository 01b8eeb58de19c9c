//! Schema ids.

use std::{fmt, str::FromStr};

use mcp3_input::label::quote;

/// An id that our registry accepts: 1 to 64 bytes of `a-z 0-9 - . _ @`.
///
/// Other people's registries accept any bytes, so look-ups do not require this type.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct SchemaId(String);

/// Why text is not a [`SchemaId`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum IdError {
    /// It is empty or too long.
    #[error("a schema id is 1 to 64 bytes long, and this one has {0}")]
    Length(usize),
    /// It holds a character outside the alphabet.
    #[error("a schema id may hold only a-z 0-9 - . _ @, and this one holds {}", quote(&.0.to_string()))]
    Character(char),
}

impl SchemaId {
    /// The id as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// The version in `name@version`, by Semantic Versioning. `name@2` and `name@2.1` stand for 2.0.0
/// and 2.1.0. `None` when the id has no `@`, or something else follows its last one.
pub fn version_of(id: &str) -> Option<semver::Version> {
    let (_, version) = id.rsplit_once('@')?;
    ["", ".0", ".0.0"].iter().find_map(|padding| {
        let padded =
            padding.is_empty() || version.bytes().all(|byte| byte == b'.' || byte.is_ascii_digit());
        padded.then(|| format!("{version}{padding}").parse().ok()).flatten()
    })
}

/// The versions of a name among which an id such as `name@^1` asks for the highest.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Versions {
    /// `@latest`: all of them.
    Latest,
    /// `@stable`: all but pre-releases.
    Stable,
    /// `@^1`, `@~1.2` or `@<2`, as Cargo reads them. A pre-release counts only if the range names one.
    Range(semver::VersionReq),
}

impl Versions {
    /// The name in `id`, and what it asks for. `None` for an id that is meant as it is written.
    pub fn split(id: &str) -> Option<(&str, Self)> {
        let (name, wanted) = id.rsplit_once('@')?;
        let versions = match wanted {
            "latest" => Self::Latest,
            "stable" => Self::Stable,
            _ if wanted.starts_with(['^', '~', '<', '>']) => Self::Range(wanted.parse().ok()?),
            _ => return None,
        };
        Some((name, versions))
    }

    /// Whether `version` is among them.
    pub fn include(&self, version: &semver::Version) -> bool {
        match self {
            Self::Latest => true,
            Self::Stable => version.pre.is_empty(),
            Self::Range(range) => range.matches(version),
        }
    }

    /// Whether the name itself is among them. It counts as the version that it states, or else as 1.0.0.
    pub fn include_the_name(&self, stated: Option<&str>) -> bool {
        let stated = stated.and_then(|text| text.parse().ok());
        self.include(&stated.unwrap_or(semver::Version::new(1, 0, 0)))
    }
}

impl FromStr for SchemaId {
    type Err = IdError;

    fn from_str(text: &str) -> Result<Self, IdError> {
        if !(1..=64).contains(&text.len()) {
            return Err(IdError::Length(text.len()));
        }
        match text.chars().find(|c| !matches!(c, 'a'..='z' | '0'..='9' | '-' | '.' | '_' | '@')) {
            Some(character) => Err(IdError::Character(character)),
            None => Ok(Self(text.into())),
        }
    }
}

impl fmt::Display for SchemaId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
