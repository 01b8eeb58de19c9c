//! A verifier's look at the emergencies that subjects have asserted.

use alloy_primitives::Address;
use mcp3_indexer::unix_now;
use mcp3_mco::{Audience, Scope};
use mcp3_vcp::{Context, Emergency};
use schemars::JsonSchema;
use serde::Deserialize;

use super::follow::events;
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{AuditEvent, ConfirmedEmergency, OpenEmergencies, OpenEmergency},
    ops::{consent::Access, fields::account},
};

/// How many subjects are looked at for one page.
const SUBJECTS_A_PAGE: u32 = 500;

/// What a verifier has found.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum Finding {
    #[default]
    Confirm,
    Dismiss,
}

fn is_open(emergency: &Emergency) -> bool {
    !emergency.verified && emergency.dismissed_by.is_none()
}

fn not_a_verifier() -> Error {
    let detail = "an emergency is reviewed by an audience in the gateway's `emergency_verifiers`, and never by its subject";
    Error::new(Reason::NotAVerifier, detail)
}

impl Gateway {
    /// Marks a subject's emergency as confirmed. The caller must be one of the operator's verifiers,
    /// and have a grant that shows it the emergency.
    pub async fn verify_emergency(
        &self,
        caller: &Caller,
        subject: &str,
        id: &str,
    ) -> Result<ConfirmedEmergency, Error> {
        self.review_emergency(caller, subject, id, Finding::Confirm).await
    }

    /// [`verify_emergency`](Self::verify_emergency), or its dismissal, which leaves it unverified.
    pub async fn review_emergency(
        &self,
        caller: &Caller,
        subject: &str,
        id: &str,
        finding: Finding,
    ) -> Result<ConfirmedEmergency, Error> {
        let verifier = self.verifier(caller)?;
        let access = Access::to_vcp(account(subject)?);
        if verifier == Audience::Account(access.account) {
            return Err(not_a_verifier());
        }
        let absent = || {
            Error::new(Reason::EmergencyNotFound, "the subject has no such emergency to review now")
        };
        self.emergency_for(caller, &access).await?.ok_or_else(absent)?;
        self.change_record(access.account, |record| {
            let before = record.emergency().cloned();
            let emergency = id.into();
            let audience = verifier.to_string();
            let (after, event) = match finding {
                Finding::Confirm => (
                    record.confirm(id, &audience),
                    AuditEvent::EmergencyConfirmed { emergency, audience },
                ),
                Finding::Dismiss => (
                    record.dismiss(id, &audience),
                    AuditEvent::EmergencyDismissed { emergency, audience },
                ),
            };
            let is_new = before.as_ref() != Some(after.ok_or_else(absent)?);
            Ok((None, is_new.then_some(event)))
        })
        .await?;
        Ok(ConfirmedEmergency { emergency: self.emergency_for(caller, &access).await? })
    }

    /// The emergencies that nobody has reviewed, of the subjects after `cursor` that have granted the caller
    /// `read.vcp`. Each goes on its subject's audit record.
    pub async fn list_emergencies(
        &self,
        caller: &Caller,
        cursor: Option<Address>,
    ) -> Result<OpenEmergencies, Error> {
        let verifier = self.verifier(caller)?;
        let subjects =
            self.store.grantors(&verifier.to_string(), cursor, SUBJECTS_A_PAGE, unix_now()).await?;
        let next = subjects.get(SUBJECTS_A_PAGE as usize - 1).map(Address::to_string);
        let mut emergencies = Vec::new();
        for subject in subjects.into_iter().filter(|&it| verifier != Audience::Account(it)) {
            if self.record(subject).await?.1.emergency().is_some_and(is_open) {
                emergencies.extend(self.release_emergency(caller, subject).await?);
            }
        }
        emergencies.sort_by_key(|open| open.emergency.since);
        Ok(OpenEmergencies { emergencies, next })
    }

    async fn release_emergency(
        &self,
        caller: &Caller,
        subject: Address,
    ) -> Result<Option<OpenEmergency>, Error> {
        let steps = self.store.vcp_transitions(subject, 0).await?;
        let access = Access::to_vcp(subject);
        let mut cleared = match self.clear(caller, &access).await {
            Err(error) if error.reason == Reason::ScopeNotPermitted => return Ok(None),
            cleared => cleared?,
        };
        let (record, terms) = cleared.vcp(&access).await?;
        let record = record.unwrap_or_default();
        let view = self.view(&record, &terms, unix_now())?;
        let Some((emergency, permit)) = view.emergency.zip(cleared.permit) else { return Ok(None) };
        let latest = events(&record, terms.reader(), steps).pop();
        let event = AuditEvent::Released {
            audience: permit.reader.to_string(),
            scopes: vec![Scope::Vcp],
            fields: ["vcp.context", "vcp.emergency"].map(Into::into).into(),
            grants: permit.grants,
            vcp: None,
        };
        cleared.transaction.record(&event.at(unix_now())).await?;
        Ok(Some(OpenEmergency {
            subject,
            emergency,
            situation: view.context.as_ref().map(Context::to_names).unwrap_or_default(),
            implausible: latest.map(|(_, it)| it.transition.implausible).unwrap_or_default(),
        }))
    }

    fn verifier(&self, caller: &Caller) -> Result<Audience, Error> {
        caller.require_credentials()?;
        let is_listed = |party: &Audience| {
            self.options.emergency_verifiers.iter().any(|it| Audience::new(it) == *party)
        };
        caller.party().filter(is_listed).ok_or_else(not_a_verifier)
    }

    /// The subject's emergency, if the caller may see it now.
    async fn emergency_for(
        &self,
        caller: &Caller,
        access: &Access,
    ) -> Result<Option<Emergency>, Error> {
        let (record, terms) = self.clear(caller, access).await?.vcp(access).await?;
        Ok(self.view(&record.unwrap_or_default(), &terms, unix_now())?.emergency)
    }
}
