//! A Sign-In with Ethereum message ([EIP-4361](https://eips.ethereum.org/EIPS/eip-4361)).

use alloy_primitives::{Address, B256, Bytes, ChainId, eip191_hash_message};
use signinwithethereum::{Message, TimeStamp};

use crate::{AccountSignature, claims::CLOCK_SKEW};

const MAX_BYTES: usize = 8 << 10;

/// What a well-formed message says. Who signed it, and for which site, is still to be checked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SignIn {
    /// The site's host, with any port.
    pub domain: String,
    /// Who signs in.
    pub account: Address,
    /// The chain on which a contract wallet is to be asked.
    pub chain_id: ChainId,
    /// The site's challenge.
    pub nonce: String,
    /// The URIs that it lists.
    pub resources: Vec<String>,
    /// Its Expiration Time, in Unix seconds.
    pub expires: Option<u64>,
    starts: u64,
    hash: B256,
}

/// Why a sign-in message is refused. Each reads on from "the message".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SignInError {
    /// It is too large.
    #[error("is larger than 8 KiB")]
    TooLarge,
    /// It does not follow the grammar.
    #[error("is not an EIP-4361 message: {0}")]
    Malformed(String),
    /// Its Issued At or Not Before is in the future.
    #[error("is not valid yet: its Issued At or Not Before is in the future")]
    NotYetValid,
    /// Its Expiration Time has passed.
    #[error("has expired: its Expiration Time has passed")]
    Expired,
}

impl SignIn {
    /// Reads a message, exactly as it was signed.
    pub fn parse(text: &str) -> Result<Self, SignInError> {
        if text.len() > MAX_BYTES {
            return Err(SignInError::TooLarge);
        }
        let message = text.parse::<Message>().map_err(|error| {
            let hint =
                if text.contains('\r') { "; its lines must end in LF, not CRLF" } else { "" };
            SignInError::Malformed(mcp3_input::label::clean(&error.to_string(), 200) + hint)
        })?;
        let unix = |time: &TimeStamp| u64::try_from(time.as_ref().unix_timestamp()).unwrap_or(0);
        Ok(Self {
            domain: message.domain.as_str().into(),
            account: message.address.into(),
            chain_id: message.chain_id,
            resources: message.resources.iter().map(|it| it.as_str().into()).collect(),
            expires: message.expiration_time.as_ref().map(unix),
            starts: unix(&message.issued_at).max(message.not_before.as_ref().map_or(0, unix)),
            nonce: message.nonce,
            hash: eip191_hash_message(text),
        })
    }

    /// Fails unless it is in force `now`.
    pub fn check_time(&self, now: u64) -> Result<(), SignInError> {
        if self.starts > now.saturating_add(CLOCK_SKEW) {
            Err(SignInError::NotYetValid)
        } else if self.expires.is_some_and(|ends| ends <= now) {
            Err(SignInError::Expired)
        } else {
            Ok(())
        }
    }

    /// The claim that its account made `signature` over it.
    pub fn signed(&self, signature: Bytes) -> AccountSignature {
        let Self { chain_id, account, hash, .. } = *self;
        AccountSignature { chain_id, account, hash, signature }
    }
}
