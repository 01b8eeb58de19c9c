//! The four payloads of version 1.2.

#![allow(missing_docs)] // The fields are the specification's, and say no more than their names.

use std::ops::Deref;

use serde::Deserialize;
use serde_json::Value;

use crate::{Context, FieldError, Metrics, Text, field::words, from_json};

/// How the reason of an acknowledgement starts. The escalation's id follows.
pub(super) const ACK: &str = "ACK:";

words! {
    MessageType {
        ContextShare "context_share", ConstitutionAnnounce "constitution_announce",
        ConstraintPropagate "constraint_propagate", Escalation "escalation",
    }
    Urgency { Info "info", Warning "warning", Critical "critical", Emergency "emergency" }
    Environment { Production "production", Staging "staging", Development "development", Testing "testing" }
    PropagationMode { Merge "merge", Override "override" }
}

#[derive(Clone)]
#[non_exhaustive]
pub enum Payload {
    ContextShare(ContextShare),
    ConstitutionAnnounce(ConstitutionAnnounce),
    ConstraintPropagate(ConstraintPropagate),
    Escalation(Escalation),
}

impl Payload {
    pub(super) fn read(r#type: MessageType, json: Value) -> Result<Self, FieldError> {
        let payload = match r#type {
            MessageType::ContextShare => Self::ContextShare(from_json(json)?),
            MessageType::ConstitutionAnnounce => Self::ConstitutionAnnounce(from_json(json)?),
            MessageType::ConstraintPropagate => Self::ConstraintPropagate(from_json(json)?),
            MessageType::Escalation => Self::Escalation(from_json(json)?),
        };
        payload.fault().map_or(Ok(()), |(path, problem)| Err(FieldError::new(path, problem)))?;
        Ok(payload)
    }

    fn fault(&self) -> Option<(&'static str, &'static str)> {
        let is_digest = |hex: &str| {
            hex.len() == 64 && hex.bytes().all(|it| matches!(it, b'0'..=b'9' | b'a'..=b'f'))
        };
        Some(match self {
            Self::ConstitutionAnnounce(it)
                if !it.manifest_hash.strip_prefix("sha256:").is_some_and(is_digest) =>
            {
                ("manifest_hash", "expected sha256: and 64 hex digits in lower case")
            }
            Self::ConstraintPropagate(it) if it.constraints.is_empty() => {
                ("constraints", "expected at least one")
            }
            Self::Escalation(it) if !(1..=4096).contains(&it.reason.chars().count()) => {
                ("reason", "expected 1 to 4096 characters")
            }
            Self::Escalation(it) if it.acknowledges().is_some() && it.requires_ack => {
                ("requires_ack", "expected false in an acknowledgement")
            }
            Self::Escalation(it)
                if it.acknowledges().is_none()
                    && it.severity >= Urgency::Critical
                    && !it.requires_ack =>
            {
                ("requires_ack", "expected true when the severity is critical or emergency")
            }
            _ => return None,
        })
    }
}

/// `creed://host/path`.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Text<2048>")]
pub struct ConstitutionRef(Text<2048>);

impl TryFrom<Text<2048>> for ConstitutionRef {
    type Error = &'static str;

    fn try_from(text: Text<2048>) -> Result<Self, Self::Error> {
        let made_of = |part: &str, more: &str| {
            !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || more.contains(c))
        };
        let fits = |(host, path): (&str, &str)| {
            made_of(host, ".-") && host == host.to_ascii_lowercase() && made_of(path, "._/@-")
        };
        match text.strip_prefix("creed://").and_then(|rest| rest.split_once('/')).is_some_and(fits)
        {
            true => Ok(Self(text)),
            false => Err(
                "expected creed://host/path, such as creed://creed.space/family.safe.guide@1.2.0",
            ),
        }
    }
}

impl Deref for ConstitutionRef {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ContextShare {
    pub context: Context,
    pub constitution_ref: ConstitutionRef,
    pub personal_state: Option<Metrics>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ConstitutionAnnounce {
    pub constitution_ref: ConstitutionRef,
    pub manifest_hash: String,
    pub scope: Option<AnnouncedScope>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AnnouncedScope {
    pub model_families: Vec<Text>,
    pub purposes: Vec<Text>,
    pub environments: Vec<Environment>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ConstraintPropagate {
    pub constraints: Vec<Constraint>,
    pub propagation_mode: PropagationMode,
}

impl ConstraintPropagate {
    /// Changes a child's constraints, all of which must hold. A merge keeps both sides of a conflict,
    /// so the stricter wins whichever way a value is read.
    pub fn apply(&self, held: &mut Vec<Constraint>) {
        if self.propagation_mode == PropagationMode::Override {
            held.retain(|old| self.constraints.iter().all(|new| new.r#type != old.r#type));
        }
        for constraint in &self.constraints {
            if !held.contains(constraint) {
                held.push(constraint.clone());
            }
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Constraint {
    pub r#type: Text,
    pub value: Value,
    pub source_constitution_ref: ConstitutionRef,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Escalation {
    pub severity: Urgency,
    pub reason: String,
    pub context: Context,
    pub requires_ack: bool,
    pub blocked_action: Option<Text<1024>>,
}

impl Escalation {
    /// The id of the escalation that this one answers.
    pub fn acknowledges(&self) -> Option<&str> {
        self.reason.strip_prefix(ACK).map(|rest| rest.get(..36).unwrap_or(rest))
    }
}
