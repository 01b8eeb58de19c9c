//! An audience, with what it asks for and what one subject has granted it.

use alloy_primitives::Address;
use mcp3_mco::{Audience, Scope};
use mcp3_store::Grant;
use mcp3_vcp::{
    Timestamp,
    privacy::{ConsentRecord, PlatformManifest, Reader},
};

use crate::{caller::principal, ops::consent::lists};

/// How a field starts among a grant's scopes, as in `vcp:noise_mode`.
pub(crate) const FIELD_PREFIX: &str = "vcp:";

#[derive(Default)]
pub(crate) struct Terms {
    /// The audience's one spelling, and what its manifest is stored under. `None` for the subject itself.
    audience: Option<(String, Address)>,
    pub(crate) manifest: Option<PlatformManifest>,
    pub(super) consents: Vec<ConsentRecord>,
}

impl Terms {
    /// No audience, or the account's own address, is the subject. The manifest is still to be read.
    pub(crate) fn new(account: Address, audience: Option<&Audience>, grants: &[Grant]) -> Self {
        let Some(audience) = audience.filter(|&it| *it != Audience::Account(account)) else {
            return Self::default();
        };
        let mut terms =
            Self { audience: Some((audience.canonical(), principal(audience))), ..Self::default() };
        for grant in grants {
            if Audience::new(&grant.audience) == *audience && lists(&grant.scopes, Scope::Vcp) {
                let fields = grant.scopes.iter().filter_map(|it| it.strip_prefix(FIELD_PREFIX));
                terms.consent_to(fields.map(Into::into).collect(), grant.issued_at, grant.expires);
            }
        }
        terms
    }

    /// What the audience's manifest is stored under.
    pub(crate) fn platform(&self) -> Option<Address> {
        self.audience.as_ref().map(|(_, platform)| *platform)
    }

    pub(super) fn consent_to(&mut self, fields: Vec<String>, from: u64, until: u64) {
        self.consents.extend(self.audience.as_ref().map(|(id, _)| ConsentRecord {
            platform_id: id.clone(),
            granted_at: Timestamp::from_unix(from),
            required_fields: Vec::new(),
            optional_fields: fields,
            expires_at: Some(Timestamp::from_unix(until)),
        }));
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        match &self.audience {
            Some((id, _)) => {
                Reader::Audience { id, manifest: self.manifest.as_ref(), consents: &self.consents }
            }
            None => Reader::Subject,
        }
    }
}
