//! Keys that sign for a subject.
//!
//! A delegate's private key is derived from its `delegated_signer_key` and the gateway's data key. So
//! the database holds no secret, and the holder of the former cannot sign without the gateway.

use alloy_primitives::{Address, Bytes, hex};
use alloy_signer_local::Secp256k1Signer;
use mcp3_indexer::unix_now;
use mcp3_mco::{AccountSignature, Claims, Delegation, signing_hash};
use mcp3_store::Delegate;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Value, json};

use super::{
    fields::{CLOCK_SKEW, check_expiry, names, parse_scopes},
    signature::parse_signature,
};
use crate::{Caller, Error, Gateway};

const MAX_DELEGATES: usize = 32;

/// What a new delegate is to be allowed.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `scopes` and `expires`")]
pub struct DelegateRequest {
    scopes: Vec<String>,
    expires: u64,
    not_before: Option<u64>,
    chain_id: Option<u64>,
}

/// A delegate's key, with the subject's word for it.
pub(super) struct Authorised {
    pub(super) key: Secp256k1Signer,
    pub(super) delegation: Delegation,
    pub(super) signature: Bytes,
}

fn delegation(account: Address, delegate: &Delegate) -> Delegation {
    let Delegate { address, ref scopes, not_before, expires, .. } = *delegate;
    Delegation { account, delegate: address, scopes: scopes.clone(), not_before, expires }
}

fn describe(delegate: &Delegate) -> Value {
    json!({
        "delegate": delegate.address.to_string(),
        "chain_id": delegate.chain_id,
        "scopes": delegate.scopes,
        "not_before": delegate.not_before,
        "expires": delegate.expires,
        "authorised": delegate.signature.is_some(),
    })
}

impl Gateway {
    /// Makes a key, and returns its `delegated_signer_key` and the typed data that would authorise it.
    pub async fn propose_delegate(
        &self,
        caller: &Caller,
        request: DelegateRequest,
    ) -> Result<Value, Error> {
        let (account, now) = (caller.require_subject()?, unix_now());
        // A replica whose clock is behind must be able to use a new delegate.
        let (expires, not_before) =
            (request.expires, request.not_before.unwrap_or(now - CLOCK_SKEW));
        check_expiry(expires, now)?;
        if not_before > expires {
            return Err(Error::invalid("invalid_parameter", "`not_before` is after `expires`"));
        }
        let (scopes, chain_id) =
            (names(&parse_scopes(&request.scopes)?), self.chain(request.chain_id)?.id());
        if self.store.delegates(account, now).await?.len() >= MAX_DELEGATES {
            return Err(Error::invalid(
                "too_many_delegates",
                format!("a subject can have {MAX_DELEGATES} delegates; revoke one"),
            ));
        }
        self.store.claim_data_key().await?;
        let handle = format!("mcp3d_{}", hex::encode(rand::random::<[u8; 32]>()));
        let address = self.delegate_key(&handle)?.address();
        let delegate = Delegate { address, chain_id, scopes, not_before, expires, signature: None };
        self.store.propose_delegate(account, &delegate, now).await?;

        let mut answer = describe(&delegate);
        answer["delegated_signer_key"] = handle.into();
        answer["typed_data"] = delegation(account, &delegate).typed_data(chain_id);
        Ok(answer)
    }

    /// Takes the caller's signature of a delegate's typed data.
    pub async fn authorise_delegate(
        &self,
        caller: &Caller,
        address: &str,
        signature: &str,
    ) -> Result<Value, Error> {
        let account = caller.require_subject()?;
        let delegate = self.own_delegate(account, address).await?;
        let (chain_id, signature) = (delegate.chain_id, parse_signature(signature)?);
        let hash = signing_hash(&delegation(account, &delegate), chain_id);
        let claim = AccountSignature { chain_id, account, hash, signature };
        self.check_signature(&claim).await?;
        let entry = json!({ "event": "delegated", "time": unix_now(), "delegate": delegate.address.to_string(), "scopes": delegate.scopes, "expires": delegate.expires });
        self.store.authorise_delegate(account, delegate.address, &claim.signature, &entry).await?;
        Ok(describe(&Delegate { signature: Some(claim.signature), ..delegate }))
    }

    /// The caller's delegates that have not expired.
    pub async fn delegates(&self, caller: &Caller) -> Result<Value, Error> {
        let delegates = self.store.delegates(caller.require_subject()?, unix_now()).await?;
        Ok(json!({ "delegates": delegates.iter().map(describe).collect::<Vec<_>>() }))
    }

    /// Stops signing with one of the caller's delegates.
    pub async fn revoke_delegate(&self, caller: &Caller, address: &str) -> Result<Value, Error> {
        let account = caller.require_subject()?;
        let address = self.own_delegate(account, address).await?.address;
        let entry = json!({ "event": "delegate_revoked", "time": unix_now(), "delegate": address.to_string() });
        self.store.revoke_delegate(account, address, &entry).await?;
        Ok(json!({ "revoked": address.to_string() }))
    }

    /// The delegate that `handle` names, if it may sign `claims`. Their expiry is cut to its own.
    pub(super) async fn delegate_for(
        &self,
        handle: &str,
        chain_id: u64,
        claims: &mut Claims,
    ) -> Result<Authorised, Error> {
        let (account, key) = (claims.subject.account(), self.delegate_key(handle)?);
        let delegates = self.store.delegates(account, claims.timestamp).await?;
        let found = delegates.iter().find(|delegate| delegate.address == key.address());
        let Some((delegate, signature)) =
            found.and_then(|found| Some((found, found.signature.clone()?)))
        else {
            let detail = "the subject has authorised no such signer, or has ended it; leave `delegated_signer_key` out to have the gateway sign";
            return Err(Error::forbidden("unknown_delegate", detail));
        };
        if delegate.chain_id != chain_id
            || claims.timestamp < delegate.not_before
            || !claims.permissions.iter().all(|scope| delegate.scopes.contains(scope))
        {
            let Delegate { scopes, chain_id, not_before, .. } = delegate;
            let detail = format!(
                "this delegate signs only {} on chain {chain_id}, from Unix time {not_before}",
                scopes.join(", ")
            );
            return Err(Error::forbidden("beyond_delegation", detail));
        }
        claims.expires = claims.expires.min(delegate.expires);
        Ok(Authorised { key, delegation: delegation(account, delegate), signature })
    }

    async fn own_delegate(&self, account: Address, address: &str) -> Result<Delegate, Error> {
        let mut delegates = self.store.delegates(account, unix_now()).await?.into_iter();
        delegates.find(|delegate| address.parse() == Ok(delegate.address)).ok_or_else(|| {
            Error::not_found(
                "delegate_not_found",
                "you have no delegate at that address; GET /v1/me/delegates lists them",
            )
        })
    }

    fn delegate_key(&self, handle: &str) -> Result<Secp256k1Signer, Error> {
        Secp256k1Signer::from_bytes(&self.store.derive_secret("delegate", handle.as_bytes())?)
            .map_err(Error::internal)
    }
}
