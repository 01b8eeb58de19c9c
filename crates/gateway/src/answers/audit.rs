//! A subject's record of its consent, and of what was released under it.

use std::collections::BTreeSet;

use alloy_primitives::{Address, B256};
use mcp3_input::{
    address::checksummed,
    schema::{AddressText, HexText},
};
use mcp3_mco::Scope;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Recorded, answers};

answers! {
    /// A page of the audit record.
    pub struct AuditPage {
        /// The newest first.
        pub entries: Vec<Recorded<AuditEntry>>,
        /// The cursor of the next page, if there is one.
        pub next: Option<String>,
    }

    /// One thing that has happened.
    #[derive(Deserialize)]
    pub struct AuditEntry {
        /// What.
        #[serde(flatten)]
        pub event: AuditEvent,
        /// Unix time.
        pub time: u64,
    }
}

/// What an entry of the audit record says.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)] // The fields are those of the grant, the delegate or the emergency.
pub enum AuditEvent {
    /// An audience has received what is not public.
    Released {
        audience: String,
        scopes: Vec<Scope>,
        fields: Vec<String>,
        /// What allowed it. The subject itself needs no grant.
        #[serde(default)]
        #[schemars(with = "Vec<HexText>", skip_serializing_if = "BTreeSet::is_empty")]
        grants: BTreeSet<B256>,
        /// Which VCP fields were shared, and which withheld.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        vcp: Option<Box<mcp3_vcp::privacy::AuditEntry>>,
    },
    /// A grant was handed in.
    Granted {
        #[schemars(with = "HexText")]
        grant: B256,
        audience: String,
        scopes: Vec<String>,
        expires: u64,
    },
    /// A grant was ended.
    Revoked {
        #[schemars(with = "HexText")]
        grant: B256,
        audience: String,
        scopes: Vec<String>,
    },
    /// The closed scopes were changed.
    Closed { scopes: Vec<String>, opened: Vec<String> },
    /// A delegate was authorised.
    Delegated {
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        delegate: Address,
        scopes: Vec<String>,
        expires: u64,
    },
    /// A delegate was ended.
    DelegateRevoked {
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        delegate: Address,
    },
    /// The subject has asserted an emergency.
    EmergencyRaised { emergency: String },
    /// It has ended one.
    EmergencyEnded { emergency: String },
    /// A verifier has confirmed one.
    EmergencyConfirmed { emergency: String, audience: String },
    /// A verifier has found no ground for one.
    EmergencyDismissed { emergency: String, audience: String },
    /// The subject has joined a group.
    Enrolled { group: String },
}

impl AuditEvent {
    pub(crate) fn at(self, time: u64) -> AuditEntry {
        AuditEntry { event: self, time }
    }
}
