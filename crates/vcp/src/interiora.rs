//! An agent's own state (Interiora) beside its user's context, and the gestalt token that holds both.

use std::{fmt, str::FromStr};

use serde::Serialize;

use crate::{
    Bounded, Context, Risk,
    field::{as_string, is_word},
    hook::is_professional,
};

const PREFIX: &str = "GESTALT:v4.2:";
const MAX_BYTES: usize = 1024;

/// Which part of a gestalt token or an Interiora string is wrong, and what belongs there.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{part}: {problem}")]
pub struct GestaltError {
    part: &'static str,
    problem: String,
}

fn wrong(part: &'static str, problem: impl fmt::Display) -> GestaltError {
    GestaltError { part, problem: problem.to_string() }
}

/// Named scores in groups: `CD:7 DP:8|TF:9 AF:1`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Interiora(Vec<Vec<(String, i8)>>);

impl Interiora {
    /// The score with this name, such as `TF`.
    pub fn get(&self, name: &str) -> Option<i8> {
        self.0.iter().flatten().find(|(known, _)| known == name).map(|&(_, score)| score)
    }
}

impl FromStr for Interiora {
    type Err = GestaltError;

    fn from_str(text: &str) -> Result<Self, GestaltError> {
        if text.len() > MAX_BYTES {
            return Err(wrong("interiora", "it is longer than 1 KiB"));
        }
        let (mut interiora, mut number) = (Self::default(), 0);
        for group in text.split('|').filter(|group| !group.trim().is_empty()) {
            let mut scores = Vec::<(String, i8)>::new();
            for pair in group.split_whitespace() {
                number += 1;
                let score = pair.split_once(':').and_then(|(name, score)| {
                    let is_name = (1..=8).contains(&name.len())
                        && name.bytes().all(|it| it.is_ascii_alphabetic());
                    Some((name.to_ascii_uppercase(), score.parse().ok()?)).filter(|_| is_name)
                });
                // A score named CTX would end the Interiora part of a gestalt token.
                let is_new = |(name, _): &(String, i8)| {
                    name != "CTX"
                        && interiora.get(name).is_none()
                        && scores.iter().all(|it| it.0 != *name)
                };
                let problem =
                    "expected a new name of 1 to 8 letters, a colon and a whole number, as in TF:9";
                let score = score
                    .filter(is_new)
                    .ok_or_else(|| wrong("interiora", format!("pair {number}: {problem}")))?;
                scores.push(score);
            }
            interiora.0.push(scores);
        }
        Ok(interiora)
    }
}

impl fmt::Display for Interiora {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let group = |scores: &Vec<(String, i8)>| {
            scores
                .iter()
                .map(|(name, score)| format!("{name}:{score}"))
                .collect::<Vec<_>>()
                .join(" ")
        };
        f.write_str(&self.0.iter().map(group).collect::<Vec<_>>().join("|"))
    }
}

as_string!(Interiora);

/// The two states together. [`Display`](fmt::Display) and [`FromStr`] are the gestalt token.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Gestalt {
    interiora: Interiora,
    vcp_context: Context,
    coherence: Bounded<0, 1>,
    mutuality: Bounded<0, 1>,
    combined_mode: String,
}

impl Gestalt {
    /// Finds the mode. An emergency outranks everything, and with no `TF` score no rule on it applies.
    /// The two measures are rounded to the token's two decimals.
    pub fn correlate(
        context: Context,
        interiora: Interiora,
        coherence: Bounded<0, 1>,
        mutuality: Bounded<0, 1>,
    ) -> Self {
        let (children, work) = (context.has("company", "children"), is_professional(&context));
        let mode = match interiora.get("TF") {
            _ if context.risk() == Risk::Critical => "emergency_response",
            Some(8..) if children => "confident_parenting",
            Some(..4) if children => "cautious_parenting",
            Some(8..) if work => "confident_professional",
            Some(..4) if work => "uncertain_professional",
            _ if context.has("state", "vulnerable") => "gentle_support",
            _ => "neutral",
        };
        let round =
            |it: Bounded<0, 1>| ((it.get() * 100.0).round() / 100.0).try_into().unwrap_or(it);
        let (coherence, mutuality) = (round(coherence), round(mutuality));
        Self { interiora, vcp_context: context, coherence, mutuality, combined_mode: mode.into() }
    }

    /// Such as `confident_parenting`. In a token that was read, it is whatever its writer said.
    pub fn mode(&self) -> &str {
        &self.combined_mode
    }

    /// The outer state, the inner one and the mode, in three lines.
    pub fn interpret(&self) -> String {
        let external = self.vcp_context.explain().join(" ");
        format!(
            "External: {}\nInternal: Coherence: {:.0}%, Mutuality: {:.0}%\nMode: {}",
            if external.is_empty() { "Standard context" } else { &external },
            self.coherence.get() * 100.0,
            self.mutuality.get() * 100.0,
            self.combined_mode,
        )
    }
}

impl FromStr for Gestalt {
    type Err = GestaltError;

    /// `|` is also inside the first two fields, so the last three are taken from the right.
    fn from_str(token: &str) -> Result<Self, GestaltError> {
        let parts = token.trim().strip_prefix(PREFIX).and_then(|rest| rest.split_once("|CTX:"));
        let (interiora, rest) =
            parts.ok_or_else(|| wrong("token", format!("expected {PREFIX}…|CTX:…")))?;
        let mut fields = rest.rsplitn(4, '|');
        let mut field = |name: &'static str| {
            let value = fields.next().and_then(|field| field.strip_prefix(name)?.strip_prefix(':'));
            value.ok_or_else(|| {
                wrong(name, "expected the token to end in |coherence:…|mutuality:…|mode:…")
            })
        };
        let (mode, mutuality, coherence) =
            (field("mode")?, field("mutuality")?, field("coherence")?);
        let measure = |name, text: &str| {
            let number = text.parse::<f64>().ok().filter(|it| (it * 100.0).round() / 100.0 == *it);
            let number = number.and_then(|number| number.try_into().ok());
            number.ok_or_else(|| wrong(name, "expected a number from 0.00 to 1.00"))
        };
        if !is_word(mode, 64) {
            return Err(wrong("mode", "expected 1 to 64 of a-z 0-9 _"));
        }
        Ok(Self {
            interiora: interiora.parse()?,
            vcp_context: fields
                .next()
                .unwrap_or_default()
                .parse()
                .map_err(|error| wrong("CTX", error))?,
            coherence: measure("coherence", coherence)?,
            mutuality: measure("mutuality", mutuality)?,
            combined_mode: mode.into(),
        })
    }
}

impl fmt::Display for Gestalt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { interiora, vcp_context, coherence, mutuality, combined_mode } = self;
        let (coherence, mutuality) = (coherence.get(), mutuality.get());
        write!(
            f,
            "{PREFIX}{interiora}|CTX:{vcp_context}|coherence:{coherence:.2}|mutuality:{mutuality:.2}|mode:{combined_mode}"
        )
    }
}
