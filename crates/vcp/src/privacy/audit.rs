//! The record of what was shared.

#![allow(missing_docs)] // The fields are the API reference's, and say no more than their names.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::TransmissionSummary;
use crate::{Timestamp, field::words};

words! {
    AuditEventType {
        ContextShared "context_shared", ContextWithheld "context_withheld",
        ConsentGranted "consent_granted", ConsentRevoked "consent_revoked",
        ProgressSynced "progress_synced", RecommendationGenerated "recommendation_generated",
        SkipRequested "skip_requested", AdjustmentRecorded "adjustment_recorded",
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "VcpAuditEntry")]
#[non_exhaustive]
pub struct AuditEntry {
    pub id: String,
    pub timestamp: Timestamp,
    pub event_type: AuditEventType,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub platform_id: Option<String>,
    #[serde(default)]
    pub data_shared: Vec<String>,
    #[serde(default)]
    pub data_withheld: Vec<String>,
    #[serde(default)]
    pub private_fields_influenced: usize,
    /// A view has no place for a private field, so in ours this is always 0.
    #[serde(default)]
    pub private_fields_exposed: usize,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    pub details: Map<String, Value>,
}

impl TransmissionSummary {
    /// The entry for having sent this to `platform`.
    pub fn audit_entry(self, id: String, platform: &str, now: u64) -> AuditEntry {
        AuditEntry {
            id,
            timestamp: Timestamp::from_unix(now),
            event_type: match self.transmitted.is_empty() {
                true => AuditEventType::ContextWithheld,
                false => AuditEventType::ContextShared,
            },
            platform_id: Some(platform.into()),
            data_shared: self.transmitted,
            data_withheld: self.withheld,
            private_fields_influenced: self.private_fields_influenced,
            private_fields_exposed: 0,
            details: Map::new(),
        }
    }
}
