//! Giving and taking back consent.

use std::collections::BTreeSet;

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_mco::{AccountSignature, Audience, Grant, Scope, signing_hash};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    fields::{CLOCK_SKEW, check_expiry, names, parse_audience, parse_scopes},
    signature::parse_signature,
    vcp::{terms::FIELD_PREFIX, view::check_field},
};
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{self, AuditEvent, ClosedScopes, Grants, Revoked},
};

/// A grant must be handed in this soon after it was signed, so that none lies in wait.
const WINDOW: u64 = 10 * 60;
const MAX_GRANTS: usize = 256;

/// A grant with its signature, as it is handed in.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `grant`, `chain_id` and `signature`")]
pub struct SignedGrant {
    grant: Message,
    chain_id: u64,
    signature: String,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "the message of a Grant")]
#[schemars(rename = "Grant")]
struct Message {
    #[serde(deserialize_with = "mcp3_input::address::deserialize")]
    #[schemars(with = "String")]
    account: Address,
    gateway: String,
    audience: String,
    scopes: Vec<String>,
    issued_at: u64,
    expires: u64,
}

/// The scopes in order, and after them the `vcp:` fields.
pub(super) fn granted(items: &[String]) -> Result<Vec<String>, Error> {
    let (fields, scopes): (Vec<_>, Vec<_>) =
        items.iter().cloned().partition(|item| item.starts_with(FIELD_PREFIX));
    let scopes = parse_scopes(&scopes)?;
    let fields = BTreeSet::from_iter(fields);
    fields.iter().try_for_each(|field| check_field(&field[FIELD_PREFIX.len()..]))?;
    if !fields.is_empty() && !scopes.contains(&Scope::Vcp) {
        return Err(Error::new(
            Reason::MissingScopes,
            "a grant of VCP fields must have the scope read.vcp too",
        ));
    }
    Ok(names(&scopes).into_iter().chain(fields).collect())
}

impl Gateway {
    /// Takes a grant from its subject, or from its audience. Each can be handed in once, so a revoked
    /// one stays revoked.
    pub async fn add_grant(
        &self,
        caller: &Caller,
        signed: SignedGrant,
    ) -> Result<answers::Grant, Error> {
        caller.require_credentials()?;
        let SignedGrant { grant, chain_id, signature } = signed;
        let Message { account, gateway, audience, scopes, issued_at, expires } = grant;
        if caller.subject() != Some(account) && !caller.is(&Audience::new(&audience)) {
            let detail = "a grant is handed in by its subject, or by its audience";
            return Err(Error::new(Reason::NotAParty, detail));
        }
        self.check_domain(&gateway)?;
        parse_audience(&audience)?;
        let now = unix_now();
        if issued_at > now + CLOCK_SKEW || issued_at.saturating_add(WINDOW) < now {
            let detail = format!(
                "`issued_at` must be within the last 10 minutes; the gateway's time is {now}"
            );
            return Err(Error::new(Reason::InvalidParameter, detail));
        }
        check_expiry(expires, now)?;
        let granted = granted(&scopes)?;
        let message = Grant { account, gateway, audience, scopes, issued_at, expires };
        let id = signing_hash(&message, chain_id);
        let signature = parse_signature(&signature)?;
        self.check_signature(&AccountSignature { chain_id, account, hash: id, signature }).await?;

        let grant = mcp3_store::Grant {
            id,
            audience: message.audience,
            scopes: granted,
            issued_at,
            expires,
        };
        let held = self.store.grants(account, now).await?;
        if held.contains(&grant) {
            return Ok(grant.into());
        }
        if held.len() >= MAX_GRANTS {
            return Err(Error::new(
                Reason::TooManyGrants,
                format!("a subject can have {MAX_GRANTS} grants; revoke one"),
            ));
        }
        if !self.store.spend(keccak256(("grant", id).abi_encode()), issued_at + WINDOW, now).await?
        {
            return Err(Error::new(
                Reason::GrantUsed,
                "this grant has been handed in before; sign a new one",
            ));
        }
        let event = AuditEvent::Granted {
            grant: id,
            audience: grant.audience.clone(),
            scopes: grant.scopes.clone(),
            expires,
        };
        self.store.add_grant(account, &grant, &event.at(now), now).await?;
        Ok(grant.into())
    }

    /// The caller's grants that hold now.
    pub async fn list_grants(&self, caller: &Caller) -> Result<Grants, Error> {
        let grants = self.store.grants(caller.require_subject()?, unix_now()).await?;
        Ok(Grants { grants: grants.into_iter().map(Into::into).collect() })
    }

    /// Ends one of the caller's grants.
    pub async fn end_grant(&self, caller: &Caller, id: &str) -> Result<Revoked, Error> {
        let account = caller.require_subject()?;
        let now = unix_now();
        let absent = || {
            Error::new(
                Reason::GrantNotFound,
                "you have no grant with that id; GET /v1/me/grants lists them",
            )
        };
        let id: B256 = id.parse().map_err(|_| absent())?;
        let grants = self.store.grants(account, now).await?;
        let grant = grants.into_iter().find(|grant| grant.id == id).ok_or_else(absent)?;
        let event =
            AuditEvent::Revoked { grant: id, audience: grant.audience, scopes: grant.scopes };
        self.store.revoke_grant(account, id, &event.at(now)).await?;
        Ok(Revoked { revoked: id.to_string() })
    }

    /// The public scopes that the caller has closed.
    pub async fn list_closed_scopes(&self, caller: &Caller) -> Result<ClosedScopes, Error> {
        Ok(ClosedScopes { closed: self.store.closed_scopes(caller.require_subject()?).await? })
    }

    /// Makes `scopes` the caller's closed ones, which then need a grant as private ones do.
    pub async fn set_closed_scopes(
        &self,
        caller: &Caller,
        scopes: &[String],
    ) -> Result<ClosedScopes, Error> {
        let account = caller.require_subject()?;
        let closed = if scopes.is_empty() { Vec::new() } else { names(&parse_scopes(scopes)?) };
        let mut opened = self.store.closed_scopes(account).await?;
        opened.retain(|scope| !closed.contains(scope));
        let event = AuditEvent::Closed { scopes: closed.clone(), opened };
        self.store.close_scopes(account, &closed, &event.at(unix_now())).await?;
        self.lately_open.invalidate(&account).await;
        Ok(ClosedScopes { closed })
    }
}
