//! Who is asking.

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_store::ApiKey;

use crate::{Error, Gateway};

/// How a session's token starts, and no API key does.
pub(crate) const SESSION_PREFIX: &str = "mcp3s_";

/// A caller, as far as it has proved who it is.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Caller {
    /// It showed nothing.
    Anonymous,
    /// It holds the API key with this hash from the gateway's settings, which has no audience.
    Operator(B256),
    /// It holds the key with this hash, which opens only the METTLE routes.
    MettleKey(B256),
    /// It holds an API key from the store.
    Key(ApiKey),
    /// It has signed this request with this account. A dApp can get a wallet to sign one request, so
    /// this never speaks for the account as a subject.
    Signer(Address),
    /// It has signed in with this account.
    Subject(Address),
}

impl Caller {
    /// The audience that it has proved to be.
    pub fn audience(&self) -> Option<String> {
        match self {
            Self::Anonymous | Self::Operator(_) | Self::MettleKey(_) => None,
            Self::Key(key) => Some(key.audience.clone()),
            Self::Signer(account) | Self::Subject(account) => Some(account.to_string()),
        }
    }

    /// Whether it has proved to be `audience`. Letter case does not count.
    pub(crate) fn is(&self, audience: &str) -> bool {
        self.audience().is_some_and(|own| spelt(&own) == spelt(audience))
    }

    /// What its own things are stored under: its ledger, its agents, its manifest.
    pub(crate) fn principal(&self) -> Result<Address, Error> {
        self.require_credentials()?;
        Ok(match self {
            Self::Operator(hash) => Address::from_word(keccak256(("operator", hash).abi_encode())),
            _ => principal(&self.audience().unwrap_or_default()),
        })
    }

    pub(crate) fn require_credentials(&self) -> Result<(), Error> {
        match self {
            Self::Anonymous => Err(Error::unauthorized(
                "missing_credentials",
                "this route needs an API key or a signed request: send `Authorization: Bearer KEY`",
            )),
            Self::MettleKey(_) => Err(Error::forbidden(
                "mettle_only",
                "a key from METTLE_API_KEYS opens only the routes under /api/mettle",
            )),
            _ => Ok(()),
        }
    }

    /// The account whose own data the caller may read and change.
    pub(crate) fn require_subject(&self) -> Result<Address, Error> {
        const FIX: &str =
            "sign in with POST /v1/auth/siwe and send its token as `Authorization: Bearer TOKEN`";
        match self {
            Self::Subject(account) => Ok(*account),
            Self::Anonymous => Err(Error::unauthorized("missing_credentials", FIX)),
            _ => Err(Error::forbidden(
                "not_a_subject",
                format!("an API key or a signed request speaks for no wallet; {FIX}"),
            )),
        }
    }
}

fn as_address(audience: &str) -> Option<Address> {
    audience.parse().ok().filter(|_| audience.starts_with("0x"))
}

/// The one spelling of an audience: an address has its checksum, and a name is in lower case.
pub(crate) fn spelt(audience: &str) -> String {
    as_address(audience)
        .map_or_else(|| audience.to_ascii_lowercase(), |address| address.to_string())
}

/// An audience's address, or for a name a hash that nobody has the key to.
pub(crate) fn principal(audience: &str) -> Address {
    as_address(audience).unwrap_or_else(|| {
        Address::from_word(keccak256(("audience", spelt(audience)).abi_encode()))
    })
}

/// What is kept of a bearer token.
pub fn token_hash(token: &str) -> B256 {
    keccak256(token)
}

impl Gateway {
    /// The holder of a bearer token. A token that is not known is refused, never taken as anonymous.
    pub async fn identify(&self, bearer: &str) -> Result<Caller, Error> {
        let hash = token_hash(bearer);
        let configured = self.api_keys.iter().find(
            |key| matches!(key, Caller::Operator(own) | Caller::MettleKey(own) if *own == hash),
        );
        let caller = if configured.is_some() {
            configured.cloned()
        } else if bearer.starts_with(SESSION_PREFIX) {
            self.store.session(hash, unix_now()).await?.map(Caller::Subject)
        } else {
            self.store.api_key(hash).await?.map(Caller::Key)
        };
        caller.ok_or_else(|| {
            Error::unauthorized(
                "invalid_credentials",
                "the bearer token is neither an API key of this gateway nor a current session",
            )
        })
    }
}
