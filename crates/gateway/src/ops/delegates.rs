//! Keys that sign for a subject.
//!
//! A delegate's private key is derived from its `delegated_signer_key` and the gateway's data key. So
//! the database holds no secret, and the holder of the former cannot sign without the gateway.

use alloy_primitives::{Address, Bytes, hex};
use alloy_signer_local::Secp256k1Signer;
use mcp3_indexer::unix_now;
use mcp3_mco::{AccountSignature, Delegation, signing_hash};
use mcp3_store::Delegate;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    consent::lists,
    fields::{CLOCK_SKEW, check_expiry, names, parse_scopes},
    order::Order,
    signature::parse_signature,
};
use crate::{
    Caller, Error, Gateway, Reason,
    answers::{self, AuditEvent, Delegates, ProposedDelegate, Revoked},
};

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

/// A subject's signed word that a key may sign for it.
pub(super) struct SignedDelegation {
    pub(super) delegation: Delegation,
    pub(super) signature: Bytes,
}

impl SignedDelegation {
    /// That of `key` among the subject's `delegates`, if it may sign `order`.
    pub(super) fn find(delegates: &[Delegate], key: Address, order: &Order) -> Result<Self, Error> {
        let found = delegates.iter().find(|delegate| delegate.address == key);
        let Some((delegate, signature)) = found.and_then(|it| Some((it, it.signature.clone()?)))
        else {
            let detail = "the subject has authorised no such signer, or has ended it; leave `delegated_signer_key` out to have the gateway sign";
            return Err(Error::new(Reason::UnknownDelegate, detail));
        };
        let Delegate { scopes, chain_id, not_before, .. } = delegate;
        if *chain_id != order.chain_id
            || order.now < *not_before
            || !order.access.scopes.iter().all(|&scope| lists(scopes, scope))
        {
            let detail = format!(
                "this delegate signs only {} on chain {chain_id}, from Unix time {not_before}",
                scopes.join(", ")
            );
            return Err(Error::new(Reason::BeyondDelegation, detail));
        }
        Ok(Self { delegation: delegation(order.access.account, delegate), signature })
    }
}

fn delegation(account: Address, delegate: &Delegate) -> Delegation {
    let Delegate { address, ref scopes, not_before, expires, .. } = *delegate;
    Delegation { account, delegate: address, scopes: scopes.clone(), not_before, expires }
}

impl Gateway {
    /// Makes a key, and returns its `delegated_signer_key` and the typed data that would authorise it.
    pub async fn create_delegate(
        &self,
        caller: &Caller,
        request: DelegateRequest,
    ) -> Result<ProposedDelegate, Error> {
        let account = caller.require_subject()?;
        let now = unix_now();
        let expires = request.expires;
        // A replica whose clock is behind must be able to use a new delegate.
        let not_before = request.not_before.unwrap_or(now - CLOCK_SKEW);
        check_expiry(expires, now)?;
        if not_before > expires {
            return Err(Error::new(Reason::InvalidParameter, "`not_before` is after `expires`"));
        }
        let scopes = names(&parse_scopes(&request.scopes)?);
        let chain_id = self.chain(request.chain_id)?.id();
        if self.store.delegates(account, now).await?.len() >= MAX_DELEGATES {
            return Err(Error::new(
                Reason::TooManyDelegates,
                format!("a subject can have {MAX_DELEGATES} delegates; revoke one"),
            ));
        }
        self.store.claim_data_key().await?;
        let handle = format!("mcp3d_{}", hex::encode(rand::random::<[u8; 32]>()));
        let address = self.delegate_key(&handle)?.address();
        let delegate = Delegate { address, chain_id, scopes, not_before, expires, signature: None };
        self.store.propose_delegate(account, &delegate, now).await?;

        Ok(ProposedDelegate {
            typed_data: delegation(account, &delegate).typed_data(chain_id),
            delegate: delegate.into(),
            delegated_signer_key: handle,
        })
    }

    /// Takes the caller's signature of a delegate's typed data.
    pub async fn confirm_delegate(
        &self,
        caller: &Caller,
        address: &str,
        signature: &str,
    ) -> Result<answers::Delegate, Error> {
        let account = caller.require_subject()?;
        let delegate = self.own_delegate(account, address).await?;
        let chain_id = delegate.chain_id;
        let signature = parse_signature(signature)?;
        let hash = signing_hash(&delegation(account, &delegate), chain_id);
        let claim = AccountSignature { chain_id, account, hash, signature };
        self.check_signature(&claim).await?;
        let event = AuditEvent::Delegated {
            delegate: delegate.address,
            scopes: delegate.scopes.clone(),
            expires: delegate.expires,
        };
        let entry = event.at(unix_now());
        self.store.authorise_delegate(account, delegate.address, &claim.signature, &entry).await?;
        Ok(Delegate { signature: Some(claim.signature), ..delegate }.into())
    }

    /// The caller's delegates that have not expired.
    pub async fn list_delegates(&self, caller: &Caller) -> Result<Delegates, Error> {
        let delegates = self.store.delegates(caller.require_subject()?, unix_now()).await?;
        Ok(Delegates { delegates: delegates.into_iter().map(Into::into).collect() })
    }

    /// Stops signing with one of the caller's delegates.
    pub async fn end_delegate(&self, caller: &Caller, address: &str) -> Result<Revoked, Error> {
        let account = caller.require_subject()?;
        let address = self.own_delegate(account, address).await?.address;
        let entry = AuditEvent::DelegateRevoked { delegate: address }.at(unix_now());
        self.store.revoke_delegate(account, address, &entry).await?;
        Ok(Revoked { revoked: address.to_string() })
    }

    async fn own_delegate(&self, account: Address, address: &str) -> Result<Delegate, Error> {
        let mut delegates = self.store.delegates(account, unix_now()).await?.into_iter();
        delegates.find(|delegate| address.parse() == Ok(delegate.address)).ok_or_else(|| {
            Error::new(
                Reason::DelegateNotFound,
                "you have no delegate at that address; GET /v1/me/delegates lists them",
            )
        })
    }

    pub(super) fn delegate_key(&self, handle: &str) -> Result<Secp256k1Signer, Error> {
        Secp256k1Signer::from_bytes(&self.store.derive_secret("delegate", handle.as_bytes())?)
            .map_err(Error::internal)
    }
}
