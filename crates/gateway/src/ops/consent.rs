//! Who may read what: the one decision that every MCO passes through.
//!
//! It is made from the store on each request, so a revocation holds at once on every replica.

use std::collections::{BTreeMap, BTreeSet};

use alloy_primitives::{Address, B256};
use mcp3_input::label::quote;
use mcp3_mco::{Body, Scope, SectionKind};
use mcp3_vcp::privacy::TransmissionSummary;
use serde_json::json;

use super::fields::random_id;
use crate::{Caller, Error, Gateway};

/// Leave to release some scopes that are not public.
pub(super) struct Release {
    account: Address,
    scopes: Vec<Scope>,
    /// Who gets them.
    reader: String,
    /// What allows it. The subject itself needs no grant.
    grants: BTreeSet<B256>,
}

fn refusal(detail: String) -> Error {
    Error::forbidden("scope_not_permitted", detail)
}

impl Gateway {
    /// Refuses unless `caller` may read all of `scopes`. `None` means that all are public.
    ///
    /// What a grant releases is for its audience alone, so `audience` is then set or held to it.
    pub(super) async fn authorise(
        &self,
        caller: &Caller,
        account: Address,
        scopes: &BTreeSet<Scope>,
        audience: &mut String,
        now: u64,
    ) -> Result<Option<Release>, Error> {
        let lists = |list: &[String], scope: &Scope| list.iter().any(|name| name == scope.name());
        if let Caller::Key(key) = caller
            && let Some(scope) = scopes.iter().find(|scope| !lists(&key.scopes, scope))
        {
            return Err(refusal(format!(
                "this API key is limited to {}, so it cannot ask for {scope}",
                key.scopes.join(", ")
            )));
        }
        let closed = self.store.closed_scopes(account).await?;
        let scopes: Vec<_> = scopes
            .iter()
            .copied()
            .filter(|scope| scope.is_private() || lists(&closed, scope))
            .collect();
        let Some(first) = scopes.first() else { return Ok(None) };
        let guarded = |scope: &Scope| match scope.is_private() {
            true => format!("{scope} is private"),
            false => format!("the subject has closed {scope}"),
        };
        let Some(reader) = caller.audience() else {
            return Err(refusal(format!(
                "{}; sign in as the subject (`mcp3 context --sign-in`), or prove an audience that it has granted, with a key from `mcp3 key create` or a signed request",
                guarded(first)
            )));
        };

        let mut grants = BTreeSet::new();
        if *caller != Caller::Subject(account) {
            let held = self.store.grants(account, now).await?;
            for scope in &scopes {
                let grant = held
                    .iter()
                    .find(|grant| caller.is(&grant.audience) && lists(&grant.scopes, scope));
                let missing = || {
                    refusal(format!(
                        "{}, and {} has no grant of it from {account}",
                        guarded(scope),
                        quote(&reader)
                    ))
                };
                grants.insert(grant.ok_or_else(missing)?.id);
            }
            if audience.is_empty() {
                audience.clone_from(&reader);
            } else if !caller.is(audience) {
                return Err(refusal(format!(
                    "{}, so the MCO's audience must be the caller, {}",
                    guarded(first),
                    quote(&reader)
                )));
            }
        }
        Ok(Some(Release { account, scopes, reader, grants }))
    }

    /// Puts a release on the subject's record. Nothing may leave before this has succeeded.
    pub(super) async fn record_release(
        &self,
        Release { account, scopes, reader, grants }: Release,
        sections: &BTreeMap<SectionKind, Body>,
        vcp: Option<TransmissionSummary>,
        now: u64,
    ) -> Result<(), Error> {
        let mut fields = Vec::new();
        for (kind, body) in
            sections.iter().filter(|(kind, _)| scopes.iter().any(|scope| scope.section() == **kind))
        {
            let names = body.value().as_object().into_iter().flat_map(|body| body.keys());
            fields.extend(names.map(|name| format!("{}.{name}", kind.name())));
        }
        let mut entry = json!({ "event": "released", "time": now, "audience": reader, "scopes": scopes, "fields": fields, "grants": grants });
        if let Some(summary) = vcp {
            entry["vcp"] = json!(summary.audit_entry(random_id(), &reader, now));
        }
        Ok(self.store.record(account, &entry).await?)
    }
}
