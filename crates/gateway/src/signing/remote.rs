//! A signer behind JSON-RPC, such as Web3Signer. It is trusted with the key, but not to answer truly.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize, Ordering},
};

use alloy_primitives::{Address, B256, FixedBytes, Signature, keccak256};
use mcp3_input::label::clean;
use mcp3_mco::{Claims, Draft, Subject};
use mcp3_net::{HttpError, origin};
use serde_json::Value;
use url::Url;

use super::forms::{Account, Failure, Form, Message, Refusal};

/// One account at a remote signer. Clones share what has been learnt of it.
#[derive(Clone)]
pub struct RemoteSigner(Arc<State>);

struct State {
    account: Account,
    /// The place in [`Form::ALL`] of the one that has worked last.
    form: AtomicUsize,
    has_failed: AtomicBool,
}

/// Why a remote signer gave no signature that can be used.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SignerError {
    /// It gave no answer of JSON-RPC.
    #[error("the signer at {0} cannot be reached: {1}")]
    Unreachable(String, String),
    /// It answered with an error.
    #[error("the signer at {0} refuses to sign for {1}: {2}")]
    Refused(String, Address, String),
    /// Its signature is by another key, or on other data.
    #[error("the signer at {0} gave a signature that is not {1}'s on what it was sent")]
    WrongSignature(String, Address),
}

impl RemoteSigner {
    /// Asks nothing yet. A user name and password in `url` are sent as basic authentication.
    pub fn new(url: Url, address: Address) -> Result<Self, HttpError> {
        let account = Account::new(url, address)?;
        Ok(Self(Arc::new(State { account, form: 0.into(), has_failed: false.into() })))
    }

    /// The account that it signs for.
    pub fn address(&self) -> Address {
        self.0.account.address
    }

    /// Whether the last signature that was asked for came.
    pub fn is_up(&self) -> bool {
        !self.0.has_failed.load(Ordering::Relaxed)
    }

    /// Has it sign an MCO that says nothing, and expired in 1970. No list in it is empty and not all of
    /// its text is ASCII, so that a signer which hashes those wrongly fails now.
    pub async fn probe(&self) -> Result<(), SignerError> {
        let mut claims = Claims::new(Subject::pkh(1, Address::ZERO), 0, 0);
        claims.permissions = vec!["probe".into()];
        let draft = Draft::new(1, claims).with_section("probe", "", B256::ZERO, "📍".into());
        let draft = draft.expect("one short text makes a section");
        let message = Message { preimage: draft.preimage(), typed_data: draft.typed_data() };
        self.signature(&message, |refusal| clean(&refusal.message, 200)).await.map(drop)
    }

    pub(super) async fn sign(
        &self,
        preimage: FixedBytes<66>,
        typed_data: Value,
    ) -> Result<Signature, SignerError> {
        // Its own words could quote the data, which may be private.
        let only_the_code = |refusal: &Refusal| format!("error {}", refusal.code);
        self.signature(&Message { preimage, typed_data }, only_the_code).await
    }

    async fn signature(
        &self,
        message: &Message,
        describe: fn(&Refusal) -> String,
    ) -> Result<Signature, SignerError> {
        let signature = self.try_each_form(message, describe).await;
        self.0.has_failed.store(signature.is_err(), Ordering::Relaxed);
        signature
    }

    /// Begins with the form that has worked before.
    async fn try_each_form(
        &self,
        message: &Message,
        describe: fn(&Refusal) -> String,
    ) -> Result<Signature, SignerError> {
        let State { account, form, .. } = &*self.0;
        let first = form.load(Ordering::Relaxed);
        let mut refusals = Vec::new();
        let mut has_missigned = false;
        for place in (0..Form::ALL.len()).map(|step| (first + step) % Form::ALL.len()) {
            match account.ask(Form::ALL[place], message).await {
                Ok(bytes) => match self.recovered(&bytes, keccak256(message.preimage)) {
                    Some(signature) => {
                        form.store(place, Ordering::Relaxed);
                        return Ok(signature);
                    }
                    None => has_missigned = true,
                },
                Err(Failure::Refused(refusal)) => refusals.push(describe(&refusal)),
                Err(Failure::NotOffered) => {}
                Err(Failure::Unreachable(why)) if refusals.is_empty() && !has_missigned => {
                    return Err(SignerError::Unreachable(origin(&account.url), why));
                }
                Err(Failure::Unreachable(_)) => break,
            }
        }
        let signer = origin(&account.url);
        Err(match has_missigned {
            true => SignerError::WrongSignature(signer, account.address),
            false => SignerError::Refused(signer, account.address, refusals.join("; ")),
        })
    }

    /// `bytes` with a low `s`, if they are the account's signature on `digest`.
    fn recovered(&self, bytes: &[u8], digest: B256) -> Option<Signature> {
        let signature = Signature::from_raw(bytes).ok()?.normalized_s();
        let signer = signature.recover_address_from_prehash(&digest).ok()?;
        (signer == self.address()).then_some(signature)
    }
}
