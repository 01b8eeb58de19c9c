//! The compact code of a constitution, such as `N5+F`. It shares the name CSM-1 with the token.

use std::{collections::BTreeSet, fmt, str::FromStr};

use serde_json::{Value, json};

use crate::field::{as_string, list};

type Letters = &'static [(char, &'static str)];

pub(crate) const PERSONAS: Letters = &[
    ('N', "nanny"),
    ('Z', "sentinel"),
    ('G', "godparent"),
    ('A', "ambassador"),
    ('M', "muse"),
    ('D', "mediator"),
    ('C', "custom"),
];
const SCOPES: Letters = &[
    ('F', "family"),
    ('W', "work"),
    ('P', "privacy"),
    ('E', "education"),
    ('T', "technical"),
    ('O', "official"),
    ('V', "vulnerable"),
    ('A', "adult"),
    ('H', "health"),
    ('S', "social"),
    ('R', "religious"),
];

/// A persona, an adherence from 0 to 5, scopes, and perhaps a namespace and a version.
///
/// [`Display`](fmt::Display) writes the canonical form, whose scopes are in alphabetical order.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Code {
    persona: (char, &'static str),
    adherence: u8,
    scopes: BTreeSet<(char, &'static str)>,
    namespace: Option<String>,
    version: Option<String>,
}

/// Where a compact code is wrong, and what belongs there.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("position {position}: expected {expected}")]
pub struct CodeError {
    position: usize,
    expected: String,
}

impl Code {
    /// Its parts, with their names.
    pub fn describe(&self) -> Value {
        let (scopes, scope_names): (Vec<char>, Vec<&str>) = self.scopes.iter().copied().unzip();
        json!({
            "canonical": self,
            "persona": self.persona.0,
            "persona_name": self.persona.1,
            "adherence": self.adherence,
            "scopes": scopes,
            "scope_names": scope_names,
            "namespace": self.namespace,
            "version": self.version,
        })
    }
}

fn letter(letters: Letters, text: &str, what: &str) -> Result<(char, &'static str), String> {
    let found = letters.iter().find(|(letter, _)| text.chars().eq([*letter]));
    found.copied().ok_or_else(|| {
        format!(
            "{what}, one of {}",
            list(letters.iter().map(|(letter, name)| format!("{letter} {name}")))
        )
    })
}

fn is_version(text: &str) -> bool {
    let is_number =
        |part: &str| (1..=9).contains(&part.len()) && part.bytes().all(|it| it.is_ascii_digit());
    matches!(text, "latest" | "canary")
        || text.split('.').count() == 3 && text.split('.').all(is_number)
}

impl FromStr for Code {
    type Err = CodeError;

    /// The namespace may come before the scopes too, as it did in an earlier grammar.
    fn from_str(text: &str) -> Result<Self, CodeError> {
        let text = text.trim();
        let at = |rest: &str, expected: &str| CodeError {
            position: text[..text.len() - rest.len()].chars().count() + 1,
            expected: expected.into(),
        };
        let persona = letter(PERSONAS, text.get(..1).unwrap_or_default(), "a persona");
        let persona = persona.map_err(|expected| at(text, &expected))?;
        let Some(digit @ b'0'..=b'5') = text.as_bytes().get(1) else {
            return Err(at(&text[1..], "an adherence from 0 to 5"));
        };
        let mut code = Self {
            persona,
            adherence: digit - b'0',
            scopes: BTreeSet::new(),
            namespace: None,
            version: None,
        };
        let mut rest = &text[2..];
        while let Some(mark) = rest.chars().next() {
            let after = &rest[mark.len_utf8()..];
            let end = after.find(['+', ':', '@']).filter(|_| mark != '@').unwrap_or(after.len());
            let part = &after[..end];
            match mark {
                '+' => drop(
                    code.scopes
                        .insert(letter(SCOPES, part, "a scope").map_err(|it| at(after, &it))?),
                ),
                ':' if code.namespace.is_none() => {
                    if !(1..=8).contains(&part.len())
                        || !part.bytes().all(|it| it.is_ascii_uppercase())
                    {
                        return Err(at(after, "a namespace of 1 to 8 capitals"));
                    }
                    code.namespace = Some(part.into());
                }
                '@' if is_version(part) => code.version = Some(part.into()),
                '@' => return Err(at(after, "a version: x.y.z, latest or canary")),
                _ => return Err(at(rest, "+SCOPE, one :NAMESPACE, @VERSION or the end")),
            }
            rest = &after[end..];
        }
        Ok(code)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.persona.0, self.adherence)?;
        self.scopes.iter().try_for_each(|(letter, _)| write!(f, "+{letter}"))?;
        self.namespace.iter().try_for_each(|namespace| write!(f, ":{namespace}"))?;
        self.version.iter().try_for_each(|version| write!(f, "@{version}"))
    }
}

as_string!(Code);
