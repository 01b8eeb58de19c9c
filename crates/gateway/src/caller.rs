//! Who is asking.

use alloy_primitives::{Address, B256, keccak256};
use mcp3_indexer::unix_now;

use crate::{Error, Gateway};

/// A caller, as far as it has proved who it is.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Caller {
    /// It showed nothing.
    Anonymous,
    /// It holds one of the operator's API keys.
    ApiKey,
    /// It has signed in with this account.
    Subject(Address),
}

impl Caller {
    pub(crate) fn require_credentials(&self) -> Result<(), Error> {
        match self {
            Self::Anonymous => Err(Error::unauthorized(
                "missing_credentials",
                "this route needs an API key: send `Authorization: Bearer KEY`",
            )),
            _ => Ok(()),
        }
    }

    /// The account whose own data the caller may change.
    pub(crate) fn require_subject(&self) -> Result<Address, Error> {
        const FIX: &str =
            "sign in with POST /v1/auth/siwe and send its token as `Authorization: Bearer TOKEN`";
        match self {
            Self::Subject(account) => Ok(*account),
            Self::Anonymous => Err(Error::unauthorized("missing_credentials", FIX)),
            Self::ApiKey => Err(Error::forbidden(
                "not_a_subject",
                format!("an API key speaks for no wallet; {FIX}"),
            )),
        }
    }
}

/// What is kept of a bearer token.
pub(crate) fn digest(token: &str) -> B256 {
    keccak256(token)
}

impl Gateway {
    /// The holder of a bearer token. A token that is not known is refused, never taken as anonymous.
    pub async fn identify(&self, bearer: Option<&str>) -> Result<Caller, Error> {
        let Some(token) = bearer.map(digest) else { return Ok(Caller::Anonymous) };
        if self.api_keys.contains(&token) {
            return Ok(Caller::ApiKey);
        }
        let account = self.store.session(token, unix_now()).await?;
        account.map(Caller::Subject).ok_or_else(|| {
            Error::unauthorized(
                "invalid_credentials",
                "the bearer token is neither an API key of this gateway nor a current session",
            )
        })
    }
}
