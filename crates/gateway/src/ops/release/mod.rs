//! Letting context leave. Consent is read again after the slow part of a request, in the transaction
//! that also reads the private data and writes the audit entry.

#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use alloy_primitives::Address;
use futures::future::try_join_all;
use mcp3_facts::Check;
use mcp3_indexer::unix_now;
use mcp3_mco::{Audience, Body, Scope, SectionKind};
use mcp3_sources::Sections;
use mcp3_store::{Grant, Release};
use mcp3_vcp::{Record, privacy::TransmissionSummary};

use super::{
    consent::{Access, Permit, lists},
    delegates::SignedDelegation,
    fields::random_id,
    order::Order,
    vcp::terms::Terms,
};
use crate::{Caller, Error, Gateway, Reason, answers::AuditEvent};

/// What may be signed.
pub(super) struct Released {
    pub(super) bodies: BTreeMap<SectionKind, Body>,
    /// The MCO's audience.
    pub(super) audience: String,
    pub(super) delegation: Option<SignedDelegation>,
    /// The METTLE credentials that are stated.
    pub(super) credentials: Vec<String>,
}

impl Released {
    fn new(bodies: BTreeMap<SectionKind, Body>, audience: String) -> Self {
        Self { bodies, audience, delegation: None, credentials: Vec::new() }
    }
}

/// A transaction in which the caller has been found to have leave.
pub(super) struct Cleared<'a> {
    pub(super) transaction: Release<'a>,
    /// `None` if all that it wants is public.
    pub(super) permit: Option<Permit>,
    grants: Vec<Grant>,
}

impl Cleared<'_> {
    /// The subject's record, if it has one, and the terms on which the reader sees it.
    pub(super) async fn vcp(&mut self, access: &Access) -> Result<(Option<Record>, Terms), Error> {
        let grantee = self.permit.as_ref().and_then(Permit::grantee);
        let audience = grantee.or(access.audience.as_ref());
        let mut terms = Terms::new(access.account, audience, &self.grants);
        if let Some(platform) = terms.platform() {
            terms.manifest = self.transaction.manifest(platform).await?;
        }
        Ok((self.transaction.vcp_record().await?, terms))
    }
}

impl Gateway {
    /// Refuses an order that could not be released now.
    pub(super) async fn authorise(&self, caller: &Caller, order: &Order) -> Result<(), Error> {
        self.check_access(caller, &order.access).await?;
        match &order.delegate {
            Some(key) => {
                let delegates = self.store.delegates(order.access.account, order.now).await?;
                SignedDelegation::find(&delegates, key.address(), order).map(drop)
            }
            None => self.check_own_key().await,
        }
    }

    /// Refuses what could not be released now. A pass allows nothing.
    pub(super) async fn check_access(&self, caller: &Caller, access: &Access) -> Result<(), Error> {
        let account = access.account;
        // For a wallet that many ask about, the look at release is the only one.
        let mut closed = Vec::new();
        if !self.lately_open.contains_key(&account) {
            closed = self.store.closed_scopes(account).await?;
            if closed.is_empty() {
                self.lately_open.insert(account, ()).await;
            }
        }
        let mut grants = Vec::new();
        if !access.guarded(&closed).is_empty() {
            grants = caller.usable(account, self.store.grants(account, unix_now()).await?);
        }
        access.decide(caller, &closed, &grants).map(drop)
    }

    /// Decides again, under the subject's lock.
    pub(super) async fn clear(
        &self,
        caller: &Caller,
        access: &Access,
    ) -> Result<Cleared<'_>, Error> {
        let mut transaction = self.store.begin_release(access.account).await?;
        if let Caller::Key(key) = caller
            && transaction.is_key_revoked(&key.id).await?
        {
            return Err(Error::new(Reason::InvalidCredentials, "the API key has been revoked"));
        }
        if let Caller::Session { token_hash, .. } = *caller
            && !transaction.is_session_open(token_hash, unix_now()).await?
        {
            return Err(Error::new(Reason::InvalidCredentials, "the session has ended"));
        }
        let closed = transaction.closed_scopes().await?;
        let grants = caller.usable(access.account, transaction.grants(unix_now()).await?);
        let permit = access.decide(caller, &closed, &grants)?;
        Ok(Cleared { transaction, permit, grants })
    }

    pub(super) async fn release(
        &self,
        caller: &Caller,
        order: &Order,
        sections: Sections,
    ) -> Result<Released, Error> {
        let access = &order.access;
        if self.is_all_public(order, &sections).await? {
            return Ok(Released::new(sections.bodies().clone(), order.audience.clone()));
        }

        let mut cleared = self.clear(caller, access).await?;
        let mut delegation = None;
        if let Some(key) = &order.delegate {
            let delegates = cleared.transaction.delegates(unix_now()).await?;
            delegation = Some(SignedDelegation::find(&delegates, key.address(), order)?);
        }
        let sections = still_attached(&mut cleared.transaction, order, sections).await?;
        let stated = sections.facts().attestations.mettle.entries();
        let credentials = stated.iter().map(|entry| entry.token.clone()).collect();
        let mut bodies = sections.bodies().clone();
        let mut has_record = false;
        let mut summary = None;
        if access.scopes.contains(&Scope::Vcp) {
            let (record, terms) = cleared.vcp(access).await?;
            has_record = record.is_some();
            let view = self.view(&record.unwrap_or_default(), &terms, order.now)?;
            bodies.insert(SectionKind::Vcp, Body::of(&view).map_err(Error::internal)?);
            summary = Some(view.summary);
        }

        let Cleared { mut transaction, permit, .. } = cleared;
        let audience = audience(order, permit.as_ref());
        if let Some(permit) = permit {
            // A subject that has erased itself meanwhile gets nothing private, and must leave no trace.
            let is_gone = permit.grantee().is_none()
                && permit.scopes == [Scope::Vcp]
                && !has_record
                && !transaction.has_session().await?;
            if !is_gone {
                let now = unix_now();
                transaction.record(&released(permit, &bodies, summary, now).at(now)).await?;
            }
        }
        Ok(Released { bodies, audience, delegation, credentials })
    }

    /// An answer needs the leave that its rule's facts would, and is recorded as they would be.
    pub(super) async fn release_check(
        &self,
        caller: &Caller,
        order: &Order,
        check: &Check,
    ) -> Result<Released, Error> {
        let access = &order.access;
        let body = Body::of(check).map_err(Error::internal)?;
        let bodies = BTreeMap::from([(SectionKind::Check, body)]);
        if access.guarded(&self.store.closed_scopes(access.account).await?).is_empty() {
            return Ok(Released::new(bodies, order.audience.clone()));
        }
        let Cleared { transaction, permit, .. } = self.clear(caller, access).await?;
        let audience = audience(order, permit.as_ref());
        if let Some(permit) = permit {
            let now = unix_now();
            transaction.record(&released(permit, &bodies, None, now).at(now)).await?;
        }
        Ok(Released::new(bodies, audience))
    }

    /// Refuses an answer whose consent was taken back while a remote signer had it. Its audit entry
    /// stays, since the signer has seen it. With a key in this process nothing has been awaited.
    pub(super) async fn check_after_signing(
        &self,
        caller: &Caller,
        order: &Order,
        cold_wallets: &[(Address, Scope)],
        credentials: &[String],
    ) -> Result<(), Error> {
        if self.signer.local().is_some() || order.delegate.is_some() {
            return Ok(());
        }
        let access = &order.access;
        let closed = self.store.closed_scopes(access.account).await?;
        if !(access.guarded(&closed).is_empty() && credentials.is_empty()) {
            let mut cleared = self.clear(caller, access).await?;
            let attached = cleared.transaction.credentials(order.now).await?;
            if !credentials.iter().all(|credential| attached.contains(credential)) {
                let detail = "the subject has just taken a credential off; ask again";
                return Err(Error::new(Reason::ScopeNotPermitted, detail));
            }
        }
        self.check_still_open(cold_wallets).await
    }

    /// Refuses an answer that draws on a cold wallet which has closed that scope during the read.
    pub(super) async fn check_still_open(&self, read: &[(Address, Scope)]) -> Result<(), Error> {
        let looks: Vec<_> =
            read.iter().map(|&(wallet, _)| self.store.closed_scopes(wallet)).collect();
        let closed = try_join_all(looks).await?;
        match read.iter().zip(closed).find(|((_, scope), closed)| lists(closed, *scope)) {
            Some(((_, scope), _)) => {
                let detail = format!(
                    "a wallet that delegates to the subject has just closed {scope}; ask again"
                );
                Err(Error::new(Reason::ScopeNotPermitted, detail))
            }
            None => Ok(()),
        }
    }

    /// Whether nothing in it rests on the subject's consent, so that one read decides and none is recorded.
    async fn is_all_public(&self, order: &Order, sections: &Sections) -> Result<bool, Error> {
        let access = &order.access;
        if order.delegate.is_some()
            || !access.guarded(&[]).is_empty()
            || !sections.facts().attestations.mettle.entries().is_empty()
        {
            return Ok(false);
        }
        Ok(access.guarded(&self.store.closed_scopes(access.account).await?).is_empty())
    }
}

/// What is released under a grant is for the grantee, unless the request names an audience.
fn audience(order: &Order, permit: Option<&Permit>) -> String {
    let grantee = permit.and_then(Permit::grantee).filter(|_| order.audience.is_empty());
    grantee.map_or_else(|| order.audience.clone(), Audience::to_string)
}

/// The sections, without the credentials that the subject has taken off since they were read.
async fn still_attached(
    transaction: &mut Release<'_>,
    order: &Order,
    mut sections: Sections,
) -> Result<Sections, Error> {
    if !sections.facts().attestations.mettle.entries().is_empty() {
        let attached = transaction.credentials(order.now).await?;
        let mut facts = sections.facts().clone();
        facts.attestations.mettle.retain(|entry| attached.contains(&entry.token));
        sections = Sections::new(facts, &order.access.scopes).map_err(Error::internal)?;
    }
    Ok(sections)
}

fn released(
    permit: Permit,
    bodies: &BTreeMap<SectionKind, Body>,
    summary: Option<TransmissionSummary>,
    now: u64,
) -> AuditEvent {
    let Permit { scopes, reader, grants } = permit;
    let mut fields = Vec::new();
    for (kind, body) in bodies {
        if *kind == SectionKind::Check || scopes.iter().any(|scope| scope.section() == *kind) {
            let names = body.value().as_object().into_iter().flat_map(|members| members.keys());
            fields.extend(names.map(|name| format!("{}.{name}", kind.name())));
        }
    }
    let audience = reader.to_string();
    let vcp = summary.map(|summary| summary.audit_entry(random_id(), &audience, now).into());
    AuditEvent::Released { audience, scopes, fields, grants, vcp }
}
