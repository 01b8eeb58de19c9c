//! Sign-In with Ethereum ([EIP-4361](https://eips.ethereum.org/EIPS/eip-4361)).

use alloy_primitives::{Address, eip191_hash_message, hex};
use mcp3_indexer::unix_now;
use mcp3_mco::{AccountSignature, RESOURCE_PREFIX};
use schemars::JsonSchema;
use serde::Serialize;
use signinwithethereum::{Message, TimeStamp};

use super::{
    fields::{CLOCK_SKEW, random_id},
    signature::parse_signature,
};
use crate::{Caller, Error, Gateway, caller::SESSION_PREFIX, token_hash};

const NONCE_LIFETIME: u64 = 10 * 60;
const SESSION_LIFETIME: u64 = 12 * 3600;
const MAX_MESSAGE_BYTES: usize = 8 << 10;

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
        if text.len() > MAX_MESSAGE_BYTES {
            return Err(Error::invalid(
                "invalid_message",
                "the sign-in message is larger than 8 KiB",
            ));
        }
        let message: Message = text.parse().map_err(|error| {
            let hint =
                if text.contains('\r') { "; its lines must end in LF, not CRLF" } else { "" };
            Error::invalid("invalid_message", format!("not an EIP-4361 message: {error}{hint}"))
        })?;
        let signature = parse_signature(signature)?;
        // Such a message travels in an MCO, and whoever saw that could sign in with it.
        if message.resources.iter().any(|resource| resource.as_str().starts_with(RESOURCE_PREFIX)) {
            return Err(Error::invalid(
                "invalid_message",
                "a message that lists an MCO is a proof, and opens no session",
            ));
        }
        self.check_domain(message.domain.as_str())?;
        let now = unix_now();
        let expires = session_end(&message, now)?;
        let (account, chain_id, hash) =
            (Address::from(message.address), message.chain_id, eip191_hash_message(text));
        self.check_signature(&AccountSignature { chain_id, account, hash, signature }).await?;
        if !self.store.take_nonce(&message.nonce, now).await? {
            return Err(Error::unauthorized(
                "bad_nonce",
                "the nonce is unknown, used or expired; get one from GET /v1/auth/nonce",
            ));
        }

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

/// When a session from `message` ends, if the message is in force `now`.
fn session_end(message: &Message, now: u64) -> Result<u64, Error> {
    let unix = |time: &TimeStamp| u64::try_from(time.as_ref().unix_timestamp()).unwrap_or(0);
    let starts = message.not_before.iter().chain([&message.issued_at]).map(unix).max();
    if starts > Some(now + CLOCK_SKEW) {
        return Err(Error::unauthorized(
            "message_not_yet_valid",
            "the message's Issued At or Not Before is in the future",
        ));
    }
    match message.expiration_time.as_ref().map_or(u64::MAX, unix) {
        ends if ends <= now => {
            Err(Error::unauthorized("message_expired", "the message's Expiration Time has passed"))
        }
        ends => Ok(ends.min(now + SESSION_LIFETIME)),
    }
}
