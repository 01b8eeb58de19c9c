//! Giving and taking back consent.

use std::collections::BTreeSet;

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_mco::{AccountSignature, Grant, Scope, signing_hash};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    fields::{CLOCK_SKEW, address, check_claim, check_expiry, names, parse_scopes},
    signature::parse_signature,
    vcp::view::{FIELD_PREFIX, check_field},
};
use crate::{Caller, Error, Gateway};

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
    #[serde(deserialize_with = "address")]
    #[schemars(with = "String")]
    account: Address,
    gateway: String,
    audience: String,
    scopes: Vec<String>,
    issued_at: u64,
    expires: u64,
}

/// The scopes in order, and after them the `vcp:` fields.
fn granted(items: &[String]) -> Result<Vec<String>, Error> {
    let (fields, scopes): (Vec<_>, Vec<_>) =
        items.iter().cloned().partition(|item| item.starts_with(FIELD_PREFIX));
    let (scopes, fields) = (parse_scopes(&scopes)?, BTreeSet::from_iter(fields));
    fields.iter().try_for_each(|field| check_field(&field[FIELD_PREFIX.len()..]))?;
    if !fields.is_empty() && !scopes.contains(&Scope::Vcp) {
        return Err(Error::invalid(
            "missing_scopes",
            "a grant of VCP fields must have the scope read.vcp too",
        ));
    }
    Ok(names(&scopes).into_iter().chain(fields).collect())
}

fn describe(grant: &mcp3_store::Grant) -> Value {
    let mcp3_store::Grant { id, audience, scopes, issued_at, expires } = grant;
    json!({ "id": id, "audience": audience, "scopes": scopes, "issued_at": issued_at, "expires": expires })
}

impl Gateway {
    /// Takes a grant from its subject, or from its audience. Each can be handed in once, so a revoked
    /// one stays revoked.
    pub async fn grant(&self, caller: &Caller, signed: SignedGrant) -> Result<Value, Error> {
        caller.require_credentials()?;
        let SignedGrant { grant, chain_id, signature } = signed;
        let Message { account, gateway, audience, scopes, issued_at, expires } = grant;
        if *caller != Caller::Subject(account) && !caller.is(&audience) {
            return Err(Error::forbidden(
                "not_a_party",
                "a grant is handed in by its subject, or by its audience",
            ));
        }
        self.check_domain(&gateway)?;
        check_claim("audience", &audience)?;
        let now = unix_now();
        if audience.is_empty() || audience.trim() != audience {
            return Err(Error::invalid(
                "invalid_parameter",
                "`audience` must be given, with no space around it",
            ));
        }
        if audience.starts_with("0x") {
            let typo = |error| Error::invalid("invalid_parameter", format!("`audience`: {error}"));
            mcp3_input::address::parse(&audience).map_err(typo)?;
        }
        if issued_at > now + CLOCK_SKEW || issued_at.saturating_add(WINDOW) < now {
            let detail = format!(
                "`issued_at` must be within the last 10 minutes; the gateway's time is {now}"
            );
            return Err(Error::invalid("invalid_parameter", detail));
        }
        check_expiry(expires, now)?;
        let granted = granted(&scopes)?;
        let message = Grant { account, gateway, audience, scopes, issued_at, expires };
        let (id, signature) = (signing_hash(&message, chain_id), parse_signature(&signature)?);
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
            return Ok(describe(&grant));
        }
        if held.len() >= MAX_GRANTS {
            return Err(Error::invalid(
                "too_many_grants",
                format!("a subject can have {MAX_GRANTS} grants; revoke one"),
            ));
        }
        if !self.store.spend(keccak256(("grant", id).abi_encode()), issued_at + WINDOW, now).await?
        {
            return Err(Error::conflict(
                "grant_used",
                "this grant has been handed in before; sign a new one",
            ));
        }
        let entry = json!({ "event": "granted", "time": now, "grant": id, "audience": grant.audience, "scopes": grant.scopes, "expires": expires });
        self.store.add_grant(account, &grant, &entry, now).await?;
        Ok(describe(&grant))
    }

    /// The caller's grants that hold now.
    pub async fn grants(&self, caller: &Caller) -> Result<Value, Error> {
        let grants = self.store.grants(caller.require_subject()?, unix_now()).await?;
        Ok(json!({ "grants": grants.iter().map(describe).collect::<Vec<_>>() }))
    }

    /// Ends one of the caller's grants.
    pub async fn revoke_grant(&self, caller: &Caller, id: &str) -> Result<Value, Error> {
        let (account, now) = (caller.require_subject()?, unix_now());
        let absent = || {
            Error::not_found(
                "grant_not_found",
                "you have no grant with that id; GET /v1/me/grants lists them",
            )
        };
        let id: B256 = id.parse().map_err(|_| absent())?;
        let grants = self.store.grants(account, now).await?;
        let grant = grants.iter().find(|grant| grant.id == id).ok_or_else(absent)?;
        let entry = json!({ "event": "revoked", "time": now, "grant": id, "audience": grant.audience, "scopes": grant.scopes });
        self.store.revoke_grant(account, id, &entry).await?;
        Ok(json!({ "revoked": id }))
    }

    /// The public scopes that the caller has closed.
    pub async fn closed_scopes(&self, caller: &Caller) -> Result<Value, Error> {
        Ok(json!({ "closed": self.store.closed_scopes(caller.require_subject()?).await? }))
    }

    /// Makes `scopes` the caller's closed ones, which then need a grant as private ones do.
    pub async fn close_scopes(&self, caller: &Caller, scopes: &[String]) -> Result<Value, Error> {
        let account = caller.require_subject()?;
        let closed = if scopes.is_empty() { Vec::new() } else { names(&parse_scopes(scopes)?) };
        let mut opened = self.store.closed_scopes(account).await?;
        opened.retain(|scope| !closed.contains(scope));
        let entry =
            json!({ "event": "closed", "time": unix_now(), "scopes": closed, "opened": opened });
        self.store.close_scopes(account, &closed, &entry).await?;
        Ok(json!({ "closed": closed }))
    }
}
