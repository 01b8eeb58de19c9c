//! A person's lasting profile: the `VCPContext` of the API reference, with its JSON names.
//!
//! Read one with [`from_json`](crate::from_json). An unknown field is refused, not dropped.

#![allow(missing_docs)] // The fields are the reference's, and say no more than their names.

mod personal;
mod private;
mod words;

use std::collections::BTreeMap;

pub(crate) use personal::sub_signal_key;
pub use personal::{PersonalDimension, PersonalState, ProsaicDimensions, ProsaicSubSignals};
pub use private::PrivateContext;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
pub use words::*;

use crate::{Bounded, Text};

/// A struct whose every field may be absent.
macro_rules! optional {
    ($($(#[$doc:meta])* $name:ident { $($field:ident: $type:ty),+ $(,)? })+) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Default, PartialEq)]
        #[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            $(#[serde(default, skip_serializing_if = "Option::is_none")] pub $field: Option<$type>),+
        }

        impl $name {
            /// The JSON names of its fields.
            pub const NAMES: [&str; [$(stringify!($field)),+].len()] = [$(stringify!($field)),+];

            /// Clears each field that is there and that `keep` refuses.
            pub fn retain(&mut self, mut keep: impl FnMut(&'static str) -> bool) {
                $(self.$field.take_if(|_| !keep(stringify!($field)));)+
            }
        }
    )+};
}
use optional;

/// Everything that a person has said about themselves.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
#[schemars(rename = "VcpProfile")]
pub struct Profile {
    pub vcp_version: Text,
    pub profile_id: Text,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub created: Option<Text>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub updated: Option<Text>,
    pub constitution: ConstitutionReference,
    pub public_profile: PublicProfile,
    #[serde(default, skip_serializing_if = "is_default")]
    pub portable_preferences: PortablePreferences,
    #[serde(default, skip_serializing_if = "is_default")]
    pub current_skills: CurrentSkills,
    #[serde(default, skip_serializing_if = "is_default")]
    pub constraints: ConstraintFlags,
    #[serde(default, skip_serializing_if = "is_default")]
    pub availability: Availability,
    /// By audience, or `platforms` for all of them.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sharing_settings: BTreeMap<Text, Sharing>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub private_context: Option<PrivateContext>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub prosaic: ProsaicDimensions,
    #[serde(default, skip_serializing_if = "is_default")]
    pub personal_state: PersonalState,
}

pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ConstitutionReference {
    pub id: Text,
    pub version: Text,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub persona: Option<PersonaType>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adherence: Option<OneToFive>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub scopes: Vec<ScopeType>,
}

/// An adherence or an intensity. The default is 3.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "u8")]
pub struct OneToFive(u8);

impl OneToFive {
    pub fn get(self) -> u8 {
        self.0
    }
}

impl Default for OneToFive {
    fn default() -> Self {
        Self(3)
    }
}

impl TryFrom<u8> for OneToFive {
    type Error = &'static str;

    fn try_from(number: u8) -> Result<Self, Self::Error> {
        (1..=5)
            .contains(&number)
            .then_some(Self(number))
            .ok_or("expected a whole number from 1 to 5")
    }
}

/// What one audience may see beyond its grant, and what it may never see.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Sharing {
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub share: Vec<Text>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hide: Vec<Text>,
    /// How much of the context string it gets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<Precision>,
}

optional! {
    PublicProfile {
        display_name: Text,
        goal: Text,
        experience: ExperienceLevel,
        learning_style: LearningStyle,
        pace: Pace,
        motivation: Motivation,
        role: Text,
        team: Text,
        tenure_years: Bounded<0, 200>,
        career_goal: Text,
        career_timeline: Text,
    }
    PortablePreferences {
        noise_mode: NoiseMode,
        session_length: SessionLength,
        pressure_tolerance: PressureTolerance,
        budget_range: BudgetRange,
        feedback_style: FeedbackStyle,
    }
    CurrentSkills {
        level: ExperienceLevel,
        weeks_learning: Bounded<0, 10_000>,
        skills_acquired: Vec<Text>,
        current_focus: Text,
        struggle_areas: Vec<Text>,
    }
    Availability {
        best_times: Vec<Text>,
        avoid_times: Vec<Text>,
        session_length_preferred: SessionLength,
        timezone: Text,
    }
    /// In the order of a token's `F` line.
    ConstraintFlags {
        time_limited: bool,
        noise_restricted: bool,
        budget_limited: bool,
        energy_variable: bool,
        schedule_irregular: bool,
        mobility_limited: bool,
        health_considerations: bool,
    }
}

impl ConstraintFlags {
    pub(crate) fn slots(&mut self) -> [&mut Option<bool>; 7] {
        [
            &mut self.time_limited,
            &mut self.noise_restricted,
            &mut self.budget_limited,
            &mut self.energy_variable,
            &mut self.schedule_irregular,
            &mut self.mobility_limited,
            &mut self.health_considerations,
        ]
    }

    /// The names of the flags that are true.
    pub fn raised(&self) -> impl Iterator<Item = &'static str> + use<> {
        let values = self.clone().slots().map(|slot| *slot == Some(true));
        Self::NAMES.into_iter().zip(values).filter_map(|(name, raised)| raised.then_some(name))
    }
}
