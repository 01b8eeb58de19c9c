//! What one platform may see of a profile.

mod audit;
mod platform;

use std::collections::BTreeSet;

pub use audit::{AuditEntry, AuditEventType};
pub use platform::{Branding, ConsentRecord, ContextRequirements, PlatformManifest, PlatformType};
use serde::Serialize;

use crate::{
    Context,
    profile::{
        Availability, ConstraintFlags, CurrentSkills, PortablePreferences, Precision, Profile,
        PublicProfile, Sharing, is_default,
    },
};

/// The field that stands for all personal state, in a manifest, a consent or a sharing setting.
pub const PERSONAL_STATE: &str = "personal_state";
/// The sharing setting that applies to every audience.
const EVERYONE: &str = "platforms";
/// Of the public profile, these two need consent like any preference.
const NOT_PUBLIC: [&str; 2] = ["tenure_years", "career_timeline"];
/// Each group of fields, under the name by which all of it can be hidden.
const GROUPS: [(&str, &[&str]); 5] = [
    ("public_profile", &PublicProfile::NAMES),
    ("portable_preferences", &PortablePreferences::NAMES),
    ("current_skills", &CurrentSkills::NAMES),
    ("availability", &Availability::NAMES),
    ("constraints", &ConstraintFlags::NAMES),
];

/// The fields that leave only with consent.
pub fn consent_fields() -> impl Iterator<Item = &'static str> {
    let groups = GROUPS[1..4].iter().flat_map(|(_, fields)| fields.iter().copied());
    NOT_PUBLIC.into_iter().chain(groups).chain([PERSONAL_STATE])
}

/// Whether hiding `name` would hide anything. Private keys are hidden in any case.
pub(crate) fn can_be_hidden(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    GROUPS.iter().any(|(group, fields)| *group == name || fields.contains(&&*name))
        || [PERSONAL_STATE, "context", "private_context"].contains(&&*name)
        || Context::is_dimension(name.trim_start_matches("context."))
}

/// Who is to receive a view.
#[derive(Debug, Clone, Copy)]
pub enum Reader<'a> {
    /// The person, who sees all but the private context.
    Subject,
    /// Anyone else.
    Audience {
        /// Its name, which the caller has checked.
        id: &'a str,
        /// What it asks for. Without one, it asks for whatever it has consent to.
        manifest: Option<&'a PlatformManifest>,
        /// A record that has expired, or is another platform's, counts for nothing.
        consents: &'a [ConsentRecord],
    },
}

/// A profile as one reader sees it. A flag that is hidden is absent, not false.
#[derive(Debug, Clone, PartialEq, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct FilteredContext {
    pub public: PublicProfile,
    pub preferences: PortablePreferences,
    pub constraints: ConstraintFlags,
    #[serde(skip_serializing_if = "is_default")]
    pub skills: CurrentSkills,
    #[serde(skip_serializing_if = "is_default")]
    pub availability: Availability,
}

/// What went into a view and what did not. It is noted as each field is decided, so it cannot differ
/// from what is sent. No private key is named in it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
pub struct TransmissionSummary {
    /// The fields that are sent.
    pub transmitted: Vec<String>,
    /// The fields that the person has, and that are not sent.
    pub withheld: Vec<String>,
    /// The flags that are sent as true.
    pub influencing: Vec<&'static str>,
    /// How many private fields raised one of those flags.
    pub private_fields_influenced: usize,
}

/// Decides field by field for one reader, and keeps the summary.
pub(crate) struct Filter<'a> {
    reader: Reader<'a>,
    profile: Option<&'a Profile>,
    now: u64,
    pub(crate) summary: TransmissionSummary,
}

impl<'a> Filter<'a> {
    pub(crate) fn new(reader: Reader<'a>, profile: Option<&'a Profile>, now: u64) -> Self {
        Self { reader, profile, now, summary: TransmissionSummary::default() }
    }

    fn settings(&self, name: &'a str) -> impl Iterator<Item = &'a Sharing> + use<'a> {
        let all = self.profile.into_iter().flat_map(|profile| &profile.sharing_settings);
        all.filter(move |(whom, _)| !name.is_empty() && whom.trim().eq_ignore_ascii_case(name))
            .map(|(_, sharing)| sharing)
    }

    fn applicable(&self) -> Vec<&'a Sharing> {
        match self.reader {
            Reader::Subject => Vec::new(),
            Reader::Audience { id, .. } => {
                self.settings(id).chain(self.settings(EVERYONE)).collect()
            }
        }
    }

    fn hides(&self, name: &str) -> bool {
        let mut hidden = self.applicable().into_iter().flat_map(|sharing| &sharing.hide);
        hidden.any(|hidden| hidden.trim().eq_ignore_ascii_case(name))
    }

    /// A name in the private context is private wherever else it appears.
    fn is_private(&self, name: &str) -> bool {
        let private = self.profile.and_then(|profile| profile.private_context.as_ref());
        private.is_some_and(|private| private.keys().any(|key| key.eq_ignore_ascii_case(name)))
    }

    fn has_consent(&self, field: &str) -> bool {
        let Reader::Audience { id, manifest, consents } = self.reader else { return true };
        let shares = |whom| {
            self.settings(whom).flat_map(|it| &it.share).any(|it| it.eq_ignore_ascii_case(field))
        };
        let asks = manifest.is_none_or(|manifest| manifest.context_requirements.lists(field));
        // Personal state is never given to all platforms at once.
        shares(id) && id != EVERYONE
            || asks && field != PERSONAL_STATE && shares(EVERYONE)
            || asks && consents.iter().any(|consent| consent.covers(id, field, self.now))
    }

    /// Whether a field that the person has is sent.
    fn passes(&mut self, group: &str, field: &str) -> bool {
        let passes = !(self.hides(group) || self.hides(field) || self.is_private(field))
            && (consent_fields().all(|needs| needs != field) || self.has_consent(field));
        self.note(field, passes)
    }

    fn note(&mut self, field: &str, passes: bool) -> bool {
        let list = if passes { &mut self.summary.transmitted } else { &mut self.summary.withheld };
        list.push(field.into());
        passes
    }

    pub(crate) fn profile(&mut self, profile: &Profile) -> FilteredContext {
        let mut seen = FilteredContext {
            public: profile.public_profile.clone(),
            preferences: profile.portable_preferences.clone(),
            constraints: profile.constraints.clone(),
            skills: profile.current_skills.clone(),
            availability: profile.availability.clone(),
        };
        let [public, preferences, skills, availability, flags] = GROUPS.map(|(group, _)| group);
        seen.public.retain(|field| self.passes(public, field));
        seen.preferences.retain(|field| self.passes(preferences, field));
        seen.skills.retain(|field| self.passes(skills, field));
        seen.availability.retain(|field| self.passes(availability, field));

        let mut influences = BTreeSet::new();
        for (place, (name, flag)) in
            ConstraintFlags::NAMES.iter().zip(seen.constraints.slots()).enumerate()
        {
            let causes: Vec<_> =
                profile.private_context.iter().flat_map(|it| it.causes(place)).collect();
            let passes = self.note(name, !(self.hides(flags) || self.hides(name)));
            *flag = passes.then_some(*flag == Some(true) || !causes.is_empty());
            influences.extend(causes.into_iter().filter(|_| passes));
        }
        self.summary.influencing = seen.constraints.raised().collect();
        self.summary.private_fields_influenced = influences.len();
        seen
    }

    /// `context`, whose personal state was said `age` seconds ago.
    pub(crate) fn context(&mut self, context: &Context, age: u64) -> Context {
        let precision = self.applicable().iter().filter_map(|sharing| sharing.precision).max();
        let blurred = match precision {
            Some(Precision::Anonymised) => context.anonymised(),
            Some(Precision::Generalised) => context.generalised(),
            _ => context.without_personal(),
        };
        let personal = match self.reader {
            Reader::Subject => context.clone(),
            _ if self.hides(PERSONAL_STATE) || self.is_private(PERSONAL_STATE) => {
                Context::default()
            }
            _ if self.has_consent(PERSONAL_STATE) => {
                context.clone().aged(age).without(|name| self.is_private(name))
            }
            _ => Context::default(),
        };
        let hidden = |name: &str| {
            self.hides("context") || self.hides(name) || self.hides(&format!("context.{name}"))
        };
        let seen = blurred.with_personal(&personal).without(hidden).sorted();

        for (name, _) in context.dimensions() {
            self.note(
                &format!("context.{name}"),
                seen.dimensions().any(|(shown, _)| shown == name),
            );
        }
        for name in context.personal_dimensions() {
            self.note(
                &format!("{PERSONAL_STATE}.{name}"),
                seen.personal_dimensions().any(|shown| shown == name),
            );
        }
        seen
    }
}
