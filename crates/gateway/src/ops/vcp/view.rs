//! What one audience receives of a record: its manifest, its grants and the subject's settings decide.

use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mco::Audience;
use mcp3_vcp::{
    Record, View,
    privacy::{PlatformManifest, consent_fields},
};

use super::terms::Terms;
use crate::{
    Caller, Error, Gateway, Reason, answers::VcpPreview, caller::principal,
    ops::fields::parse_audience,
};

const MAX_MANIFEST_BYTES: usize = 16 << 10;

pub(crate) fn check_field(field: &str) -> Result<(), Error> {
    if consent_fields().any(|known| known == field) {
        return Ok(());
    }
    let known = consent_fields().collect::<Vec<_>>().join(", ");
    Err(Error::new(
        Reason::UnknownScope,
        format!("{} is not a VCP field that takes consent; those are {known}", quote(field)),
    ))
}

impl Gateway {
    /// The `vcp` section on these terms. An MCO is filtered for the audience that it names, also when the
    /// subject fetches it. This checks no caller.
    pub(crate) fn view(&self, record: &Record, terms: &Terms, now: u64) -> Result<View, Error> {
        record.view(terms.reader(), &self.options.vcp_hooks, now).map_err(Error::internal)
    }

    /// What `audience` would receive of the caller's record, with a grant of `fields` beside any that it
    /// has, or with `replace` instead of them.
    pub async fn preview_for(
        &self,
        caller: &Caller,
        audience: &str,
        fields: &[String],
        replace: bool,
    ) -> Result<VcpPreview, Error> {
        let account = caller.require_subject()?;
        let now = unix_now();
        let audience = parse_audience(audience)?;
        fields.iter().try_for_each(|field| check_field(field))?;

        let grants = if replace { Vec::new() } else { self.store.grants(account, now).await? };
        let mut terms = Terms::new(account, Some(&audience), &grants);
        terms.consent_to(fields.into(), now, now);
        if let Some(platform) = terms.platform() {
            terms.manifest = self.store.manifest(platform).await?;
        }
        let (_, record) = self.record(account).await?;
        let vcp = self.view(&record, &terms, now)?;
        Ok(VcpPreview { summary: vcp.summary.clone(), vcp })
    }

    /// Replaces the manifest of the caller's audience.
    pub async fn set_manifest(
        &self,
        caller: &Caller,
        manifest: PlatformManifest,
    ) -> Result<PlatformManifest, Error> {
        let platform = caller.principal()?;
        if !caller.is(&Audience::new(&manifest.platform_id)) {
            let detail = "`platform_id` must be the caller's audience: that of a key from `mcp3 key create`, or its address";
            return Err(Error::new(Reason::NotYourPlatform, detail));
        }
        let json = serde_json::to_string(&manifest).map_err(Error::internal)?;
        if json.len() > MAX_MANIFEST_BYTES {
            return Err(Error::new(Reason::InvalidBody, "a manifest is at most 16 KiB"));
        }
        self.store.put_manifest(platform, &json).await?;
        Ok(manifest)
    }

    /// The manifest of `audience`.
    pub async fn get_manifest(&self, audience: &str) -> Result<PlatformManifest, Error> {
        let absent = || {
            Error::new(
                Reason::PlatformNotFound,
                format!("{} has no manifest here", quote(audience)),
            )
        };
        self.store.manifest(principal(&Audience::new(audience))).await?.ok_or_else(absent)
    }
}
