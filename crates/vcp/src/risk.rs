//! How much care a situation calls for.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How much care a situation calls for, ordered from least to most.
///
/// It follows from what the subject says, which nobody has checked. Let it tighten a rule, never
/// loosen one.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Risk {
    /// None of the others.
    Normal,
    /// In an office or with colleagues.
    Standard,
    /// Children are present, or the person is vulnerable.
    Elevated,
    /// An emergency, a fire or dangerous conditions.
    Critical,
}

impl Risk {
    /// The risk that one value raises on its own.
    pub(crate) fn of(dimension: &str, value: &str) -> Self {
        match (dimension, value) {
            ("occasion" | "constraints", "emergency") | ("environment", "fire" | "dangerous") => {
                Self::Critical
            }
            ("company", "children") | ("state", "vulnerable") => Self::Elevated,
            ("space", "office") | ("company", "colleagues") => Self::Standard,
            _ => Self::Normal,
        }
    }
}

impl fmt::Display for Risk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Normal => "normal",
            Self::Standard => "standard",
            Self::Elevated => "elevated",
            Self::Critical => "critical",
        })
    }
}
