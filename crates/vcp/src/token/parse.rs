//! Reading a token.

use std::{collections::BTreeMap, fmt::Display, str::FromStr};

use super::{Field, PRIVATE_MARKER, Token};
use crate::{Context, code::PERSONAS, field::list, profile::PersonaType};

const KEYS: [&str; 10] = ["VCP", "C", "P", "G", "X", "F", "S", "R", "SC", "LC"];
const MAX_BYTES: usize = 64 << 10;

/// Which line of a token is wrong, and what belongs there.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct TokenError {
    line: String,
    problem: String,
}

fn wrong(line: impl Display, problem: impl Display) -> TokenError {
    TokenError { line: line.to_string(), problem: problem.to_string() }
}

/// What follows each line's key, still escaped. This is the reference's `parseCSM1Token`, but that an
/// unknown or repeated line is refused.
pub fn fields(token: &str) -> Result<BTreeMap<&'static str, &str>, TokenError> {
    if token.len() > MAX_BYTES {
        return Err(wrong(1, "the token is longer than 64 KiB"));
    }
    let mut fields = BTreeMap::new();
    let lines = (1..).zip(token.trim_start_matches('\u{feff}').lines());
    for (number, line) in lines.filter(|(_, line)| !line.trim().is_empty()) {
        let (key, rest) = line.split_once(':').unwrap_or_default();
        let key = KEYS.into_iter().find(|known| known.eq_ignore_ascii_case(key.trim()));
        let key = key.ok_or_else(|| {
            wrong(number, format!("expected a colon after one of {}", list(KEYS)))
        })?;
        if fields.insert(key, rest.trim_end()).is_some() {
            return Err(wrong(number, format!("there is a {key} line already")));
        }
    }
    Ok(fields)
}

/// Cuts at each `separator` that is not escaped. Any other backslash is itself, as the reference
/// encoder writes it.
fn split(text: &str, separator: Option<char>) -> Vec<String> {
    let (mut parts, mut part, mut rest) = (Vec::new(), String::new(), text.chars().peekable());
    while let Some(c) = rest.next() {
        match c {
            '\\' => part.push(rest.next_if(|next| matches!(next, '\\' | ':' | '|')).unwrap_or(c)),
            c if Some(c) == separator => parts.push(std::mem::take(&mut part)),
            c => part.push(c),
        }
    }
    parts.push(part);
    parts
}

fn persona(text: &str) -> Option<PersonaType> {
    let spelt_out = PERSONAS.iter().find(|(letter, _)| text.chars().eq([*letter]));
    PersonaType::from_name(spelt_out.map_or(text, |(_, name)| name))
}

/// The readings of an `R` line. Those with an unknown symbol or word go to `unrecognised`.
fn state(line: &str, unrecognised: &mut Vec<String>) -> Result<Context, TokenError> {
    let is_known = |item: &&str| {
        let start = item.split(':').next().unwrap_or_default();
        let is_word = start.ends_with(|c: char| c.is_ascii_alphabetic())
            && !start.starts_with(|c: char| c.is_ascii());
        !is_word || format!("‖{start}").parse::<Context>().is_ok()
    };
    let (known, unknown): (Vec<_>, Vec<_>) = line.trim().split('|').partition(is_known);
    unrecognised.extend(unknown.into_iter().map(|item| format!("R:{item}")));
    let known = if known.is_empty() { "none".into() } else { known.join("|") };
    format!("R:{known}").parse().map_err(|error| wrong("R", error))
}

impl FromStr for Token {
    type Err = TokenError;

    fn from_str(token: &str) -> Result<Self, TokenError> {
        let lines = fields(token)?;
        let parts = |key: &str, separator| -> Result<Vec<Field>, TokenError> {
            let line = lines.get(key).ok_or_else(|| wrong(key, "it is missing"))?;
            split(line, separator)
                .into_iter()
                .map(|part| part.try_into().map_err(|why| wrong(key, why)))
                .collect()
        };
        let items = |key, separator| {
            parts(key, Some(separator))
                .map(|items| if lines[key].trim() == "none" { Vec::new() } else { items })
        };
        fn shaped<const N: usize>(
            parts: Vec<Field>,
            key: &str,
            shape: &str,
        ) -> Result<[Field; N], TokenError> {
            parts.try_into().map_err(|_| {
                wrong(key, format!(r"expected {key}:{shape}, with \: for a colon inside a field"))
            })
        }

        let [version, profile_id] = shaped(parts("VCP", Some(':'))?, "VCP", "version:profile_id")?;
        let [constitution] = shaped(parts("C", None)?, "C", "id@version")?;
        let [name, adherence] = shaped(parts("P", Some(':'))?, "P", "persona:adherence")?;
        let [goal, experience, learning_style] =
            shaped(parts("G", Some(':'))?, "G", "goal:experience:learning_style")?;
        let marker = |item: &Field| item.strip_prefix(PRIVATE_MARKER).map(Field::known);
        let private_markers = items("S", '|')?.iter().map(marker).collect::<Option<_>>();

        let extra =
            ["SC", "LC"].into_iter().filter_map(|key| Some(format!("{key}:{}", lines.get(key)?)));
        let mut unrecognised: Vec<_> = extra.collect();
        let state = lines.get("R").map(|line| state(line, &mut unrecognised)).transpose()?;
        let unrecognised = unrecognised.into_iter().map(Field::try_from).collect::<Result<_, _>>();
        Ok(Self {
            version,
            profile_id,
            constitution,
            persona: persona(&name).ok_or_else(|| {
                wrong("P", format!("expected one of {}", list(PersonaType::NAMES)))
            })?,
            adherence: adherence
                .trim()
                .parse()
                .unwrap_or(0u8)
                .try_into()
                .map_err(|why| wrong("P", why))?,
            goal: Some(goal).filter(|goal| &**goal != "unset"),
            experience,
            learning_style,
            constraints: items("X", ':')?,
            flags: items("F", '|')?,
            private_markers: private_markers
                .ok_or_else(|| wrong("S", "expected none, or 🔒 before each category"))?,
            state,
            unrecognised: unrecognised.map_err(|why| wrong("R, SC or LC", why))?,
        })
    }
}
