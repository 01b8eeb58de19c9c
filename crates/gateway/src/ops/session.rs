//! Sign-In with Ethereum ([EIP-4361](https://eips.ethereum.org/EIPS/eip-4361)).

use alloy_primitives::{Address, Signature, hex};
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use serde::Serialize;
use signinwithethereum::{Message, TimeStamp};

use crate::{Error, Gateway, caller::digest};

const NONCE_LIFETIME: u64 = 10 * 60;
const SESSION_LIFETIME: u64 = 12 * 3600;
const CLOCK_SKEW: u64 = 60;
const MAX_MESSAGE_BYTES: usize = 8 << 10;

/// A subject's session.
#[derive(Serialize)]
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
        let (nonce, now) = (hex::encode(rand::random::<[u8; 16]>()), unix_now());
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
        let signature: Signature = signature.parse().map_err(|_| {
            Error::invalid("invalid_signature", "`signature` must be 65 bytes in hex")
        })?;

        // A message for a dApp's own domain would let that dApp hold the subject's session here.
        let (domain, domains) = (message.domain.as_str(), &self.options.domains);
        if !domains.iter().any(|ours| ours.eq_ignore_ascii_case(domain)) {
            let detail = format!(
                "the message is for {}, and this gateway is {}",
                quote(domain),
                domains.join(" or ")
            );
            return Err(Error::unauthorized("wrong_domain", detail));
        }
        self.chain(Some(message.chain_id))?;
        let now = unix_now();
        let expires = session_end(&message, now)?;
        let account = Address::from(message.address);
        if signature.recover_address_from_msg(text).ok() != Some(account) {
            return Err(Error::unauthorized(
                "bad_signature",
                format!("the message was not signed by {account}"),
            ));
        }
        if !self.store.take_nonce(&message.nonce, now).await? {
            return Err(Error::unauthorized(
                "bad_nonce",
                "the nonce is unknown, used or expired; get one from GET /v1/auth/nonce",
            ));
        }

        let token = format!("mcp3s_{}", hex::encode(rand::random::<[u8; 32]>()));
        self.store.add_session(digest(&token), account, expires, now).await?;
        Ok(Session { token, account: account.to_string(), expires })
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
