//! Sign-In with Ethereum ([EIP-4361](https://eips.ethereum.org/EIPS/eip-4361)).

use alloy_primitives::hex;
use mcp3_indexer::unix_now;
use mcp3_mco::{RESOURCE_PREFIX, SignIn};
use schemars::JsonSchema;
use serde::Serialize;

use super::{fields::random_id, signature::parse_signature};
use crate::{Caller, Error, Gateway, Reason, caller::SESSION_PREFIX, token_hash};

const NONCE_LIFETIME: u64 = 10 * 60;
const SESSION_LIFETIME: u64 = 12 * 3600;

/// A subject's session.
#[derive(Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Session {
    /// The bearer token.
    pub token: String,
    /// The account that signed in.
    pub account: String,
    /// When the token stops working, in Unix time.
    pub expires: u64,
}

impl Gateway {
    /// A nonce for one sign-in.
    pub async fn nonce(&self) -> Result<String, Error> {
        let (nonce, now) = (random_id(), unix_now());
        self.store.add_nonce(&nonce, now + NONCE_LIFETIME, now).await?;
        Ok(nonce)
    }

    /// Opens a session for the account that signed `text`, and uses its nonce up.
    pub async fn sign_in(&self, text: &str, signature: &str) -> Result<Session, Error> {
        let message = SignIn::parse(text)?;
        let signature = parse_signature(signature)?;
        // Such a message travels in an MCO, and whoever saw that could sign in with it.
        if message.resources.iter().any(|resource| resource.starts_with(RESOURCE_PREFIX)) {
            return Err(Error::new(
                Reason::InvalidMessage,
                "a message that lists an MCO is a proof, and opens no session",
            ));
        }
        self.check_domain(&message.domain)?;
        let now = unix_now();
        message.check_time(now)?;
        self.check_signature(&message.signed(signature)).await?;
        if !self.store.take_nonce(&message.nonce, now).await? {
            return Err(Error::new(
                Reason::BadNonce,
                "the nonce is unknown, used or expired; get one from GET /v1/auth/nonce",
            ));
        }

        let account = message.account;
        let expires = message.expires.unwrap_or(u64::MAX).min(now + SESSION_LIFETIME);
        let token = format!("{SESSION_PREFIX}{}", hex::encode(rand::random::<[u8; 32]>()));
        self.store.add_session(token_hash(&token), account, expires, now).await?;
        Ok(Session { token, account: account.to_string(), expires })
    }

    /// Ends the caller's session, whose token is `token`.
    pub async fn sign_out(&self, caller: &Caller, token: &str) -> Result<(), Error> {
        caller.require_subject()?;
        Ok(self.store.end_session(token_hash(token)).await?)
    }
}
