//! What one audience receives of a record: its manifest, its grants and the subject's settings decide.

use alloy_primitives::Address;
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mco::Scope;
use mcp3_vcp::{
    Timestamp, View,
    privacy::{ConsentRecord, PlatformManifest, Reader, consent_fields},
};
use serde_json::{Value, json};

use crate::{
    Caller, Error, Gateway,
    caller::{principal, spelt},
    ops::fields::check_claim,
};

/// How a field starts among a grant's scopes, as in `vcp:noise_mode`.
pub(crate) const FIELD_PREFIX: &str = "vcp:";
const MAX_MANIFEST_BYTES: usize = 16 << 10;

pub(crate) fn check_field(field: &str) -> Result<(), Error> {
    if consent_fields().any(|known| known == field) {
        return Ok(());
    }
    let known = consent_fields().collect::<Vec<_>>().join(", ");
    Err(Error::invalid(
        "unknown_scope",
        format!("{} is not a VCP field that takes consent; those are {known}", quote(field)),
    ))
}

/// An audience, with what it asks for and what one subject has granted it.
pub(super) struct Terms {
    /// `None` for the subject itself.
    id: Option<String>,
    manifest: Option<PlatformManifest>,
    pub(super) consents: Vec<ConsentRecord>,
}

impl Terms {
    pub(super) fn reader(&self) -> Reader<'_> {
        let (manifest, consents) = (self.manifest.as_ref(), &self.consents[..]);
        self.id.as_deref().map_or(Reader::Subject, |id| Reader::Audience { id, manifest, consents })
    }
}

fn consent(audience: &str, fields: Vec<String>, from: u64, until: u64) -> ConsentRecord {
    ConsentRecord {
        platform_id: audience.into(),
        granted_at: Timestamp::from_unix(from),
        required_fields: Vec::new(),
        optional_fields: fields,
        expires_at: Some(Timestamp::from_unix(until)),
    }
}

impl Gateway {
    /// No audience, or the account's own address, is the subject.
    pub(super) async fn terms(
        &self,
        account: Address,
        audience: &str,
        now: u64,
    ) -> Result<Terms, Error> {
        if audience.is_empty() || principal(audience) == account {
            return Ok(Terms { id: None, manifest: None, consents: Vec::new() });
        }
        let (id, mut grants) = (spelt(audience), self.store.grants(account, now).await?);
        grants.retain(|grant| {
            spelt(&grant.audience) == id && grant.scopes.iter().any(|it| it == Scope::Vcp.name())
        });
        let consents = grants.iter().map(|grant| {
            let fields = grant.scopes.iter().filter_map(|scope| scope.strip_prefix(FIELD_PREFIX));
            consent(&id, fields.map(Into::into).collect(), grant.issued_at, grant.expires)
        });
        let consents = consents.collect();
        Ok(Terms { manifest: self.store.manifest(principal(&id)).await?, id: Some(id), consents })
    }

    /// The `vcp` section for `audience`. An MCO is filtered for the audience that it names, also when the
    /// subject fetches it. This checks no caller.
    pub(crate) async fn vcp_view(
        &self,
        account: Address,
        audience: &str,
        now: u64,
    ) -> Result<View, Error> {
        self.view_under(account, &self.terms(account, audience, now).await?, now).await
    }

    async fn view_under(&self, account: Address, terms: &Terms, now: u64) -> Result<View, Error> {
        self.record(account)
            .await?
            .1
            .view(terms.reader(), &self.options.vcp_hooks, now)
            .map_err(Error::internal)
    }

    /// What `audience` would receive of the caller's record, with a grant of `fields` beside any that it
    /// has, or with `replace` instead of them.
    pub async fn preview_vcp(
        &self,
        caller: &Caller,
        audience: &str,
        fields: &[String],
        replace: bool,
    ) -> Result<Value, Error> {
        let (account, now) = (caller.require_subject()?, unix_now());
        if audience.is_empty() {
            return Err(Error::invalid("invalid_parameter", "`audience` is empty"));
        }
        check_claim("audience", audience)?;
        fields.iter().try_for_each(|field| check_field(field))?;
        let mut terms = self.terms(account, audience, now).await?;
        terms.consents.retain(|_| !replace);
        terms.consents.push(consent(&spelt(audience), fields.into(), now, now));
        let view = self.view_under(account, &terms, now).await?;
        Ok(json!({ "vcp": view, "summary": view.summary }))
    }

    /// Replaces the manifest of the caller's audience.
    pub async fn put_manifest(
        &self,
        caller: &Caller,
        manifest: PlatformManifest,
    ) -> Result<Value, Error> {
        let platform = caller.principal()?;
        if !caller.is(&manifest.platform_id) {
            let detail = "`platform_id` must be the caller's audience: that of a key from `mcp3 key create`, or its address";
            return Err(Error::forbidden("not_your_platform", detail));
        }
        let manifest = json!(manifest);
        if manifest.to_string().len() > MAX_MANIFEST_BYTES {
            return Err(Error::invalid("invalid_body", "a manifest is at most 16 KiB"));
        }
        self.store.put_manifest(platform, &manifest.to_string()).await?;
        Ok(manifest)
    }

    /// The manifest of `audience`.
    pub async fn manifest(&self, audience: &str) -> Result<Value, Error> {
        let absent = || {
            Error::not_found(
                "platform_not_found",
                format!("{} has no manifest here", quote(audience)),
            )
        };
        self.store.manifest(principal(audience)).await?.ok_or_else(absent)
    }
}
