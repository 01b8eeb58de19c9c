//! What a platform asks for, and what a person has agreed to.

#![allow(missing_docs)] // The fields are the API reference's, and say no more than their names.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Text, Timestamp, field::words};

words! {
    PlatformType { Learning "learning", Community "community", Commerce "commerce", Coaching "coaching" }
}

/// A platform's own description. Nothing in it but its id has been checked.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PlatformManifest {
    pub platform_id: Text,
    pub platform_name: Text<64>,
    pub platform_type: PlatformType,
    pub version: Text<64>,
    pub context_requirements: ContextRequirements,
    pub capabilities: Vec<Text<64>>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub branding: Option<Branding>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ContextRequirements {
    pub required: Vec<Text<64>>,
    pub optional: Vec<Text<64>>,
}

impl ContextRequirements {
    pub(super) fn lists(&self, field: &str) -> bool {
        self.required.iter().chain(&self.optional).any(|name| name.eq_ignore_ascii_case(field))
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Branding {
    pub primary_color: Text<64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub logo: Option<Text<2048>>,
}

/// A person's consent to one platform. A field counts in either list.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ConsentRecord {
    pub platform_id: String,
    pub granted_at: Timestamp,
    pub required_fields: Vec<String>,
    pub optional_fields: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub expires_at: Option<Timestamp>,
}

impl ConsentRecord {
    pub(super) fn covers(&self, platform: &str, field: &str, now: u64) -> bool {
        self.platform_id == platform
            && self.expires_at.is_none_or(|expires| now <= expires.unix())
            && self.required_fields.iter().chain(&self.optional_fields).any(|name| name == field)
    }
}
