//! A subject's VCP record.

use alloy_primitives::Address;
use mcp3_input::{address::checksummed, schema::AddressText};
use mcp3_vcp::{
    Context, Emergency, Hook, Record, Risk, View,
    privacy::TransmissionSummary,
    profile::Profile,
    state::{Handled, Implausibility},
};

use super::answers;

answers! {
    /// A subject's own record. Its private context is not given back even to the subject.
    pub struct VcpRecord {
        /// The wire string.
        pub context: Option<Context>,
        /// Its risk.
        pub risk: Option<Risk>,
        /// It in names, such as `space=home`.
        pub names: Option<String>,
        /// The emergency in it.
        pub emergency: Option<Emergency>,
        /// The profile, without its private context.
        pub profile: Option<Profile>,
        /// How many fields that has.
        pub private_fields: usize,
        /// The subject's own hooks.
        pub hooks: Vec<Hook>,
        /// Settings that have no effect.
        pub warnings: Vec<String>,
    }

    /// A record that has just been changed.
    pub struct UpdatedVcp {
        /// The record.
        #[serde(flatten)]
        pub record: VcpRecord,
        /// The change of situation, if there was one.
        pub transition: Option<Handled>,
        /// Unix time.
        pub updated_at: u64,
    }

    /// A subject's changes of situation.
    pub struct Transitions {
        /// The newest first.
        pub transitions: Vec<Handled>,
    }

    /// What an audience would receive.
    pub struct VcpPreview {
        /// The section.
        pub vcp: View,
        /// What went into it, and what did not.
        pub summary: TransmissionSummary,
    }

    /// An emergency that a verifier has confirmed.
    pub struct ConfirmedEmergency {
        /// The emergency.
        pub emergency: Option<Emergency>,
    }

    /// The emergencies that wait for a verifier.
    pub struct OpenEmergencies {
        /// The oldest first.
        pub emergencies: Vec<OpenEmergency>,
        /// The cursor of the next page, if there is one.
        pub next: Option<String>,
    }

    /// An emergency that nobody has reviewed.
    pub struct OpenEmergency {
        /// Who asserts it.
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        pub subject: Address,
        /// The emergency.
        pub emergency: Emergency,
        /// The subject's context in names, as far as the verifier may see it.
        pub situation: String,
        /// The rules that the latest change of situation breaks.
        pub implausible: Vec<Implausibility>,
    }

    /// Every dimension, value and consent field.
    pub struct Vocabulary {
        /// The dimensions, with their values.
        #[serde(flatten)]
        pub dimensions: mcp3_vcp::Vocabulary,
        /// The fields that leave only with consent.
        pub consent_fields: Vec<&'static str>,
    }
}

impl From<&Record> for VcpRecord {
    fn from(record: &Record) -> Self {
        let (profile, private_fields) = record.profile().unzip();
        let warn = |path| format!("{path} names no field or dimension, so it hides nothing");
        Self {
            context: record.context().cloned(),
            risk: record.context().map(Context::risk),
            names: record.context().map(Context::to_names),
            emergency: record.emergency().cloned(),
            profile,
            private_fields: private_fields.unwrap_or(0),
            hooks: record.hooks().into(),
            warnings: record.idle_hides().into_iter().map(warn).collect(),
        }
    }
}
