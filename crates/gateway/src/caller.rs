//! Who is asking.

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_indexer::unix_now;
use mcp3_mco::Audience;
use mcp3_store::{ApiKey, Grant};

use crate::{ClientAccess, Error, Gateway, Reason, ops::oauth::ACCESS_PREFIX};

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
    /// The same, by a session that must still be open when anything private is released.
    Session {
        /// Who has signed in.
        account: Address,
        /// What is kept of its token.
        token_hash: B256,
    },
    /// It is an OAuth client, with one user's grant. It never speaks for that user.
    Client(ClientAccess),
}

impl Caller {
    /// The audience that it has proved to be.
    pub fn party(&self) -> Option<Audience> {
        match self {
            Self::Anonymous | Self::Operator(_) | Self::MettleKey(_) => None,
            Self::Key(key) => Some(Audience::new(&key.audience)),
            Self::Client(client) => Some(Audience::new(&client.name)),
            Self::Signer(account) | Self::Subject(account) | Self::Session { account, .. } => {
                Some(Audience::Account(*account))
            }
        }
    }

    /// [`party`](Self::party) as text.
    #[deprecated(note = "use `party`, which gives a type")]
    pub fn audience(&self) -> Option<String> {
        self.party().as_ref().map(Audience::to_string)
    }

    /// The account with which it has signed in, if it has.
    pub(crate) fn subject(&self) -> Option<Address> {
        match *self {
            Self::Subject(account) | Self::Session { account, .. } => Some(account),
            _ => None,
        }
    }

    pub(crate) fn is(&self, audience: &Audience) -> bool {
        self.party().as_ref() == Some(audience)
    }

    /// Those of a subject's `grants` that it may use, as far as it may.
    pub(crate) fn usable(&self, subject: Address, mut grants: Vec<Grant>) -> Vec<Grant> {
        if let Self::Client(client) = self {
            grants.retain(|grant| client.account == subject && grant.id == client.grant_id);
            for grant in &mut grants {
                grant.scopes.retain(|scope| client.scopes.contains(scope));
            }
        }
        grants
    }

    /// What its own things are stored under: its ledger, its agents, its manifest.
    pub(crate) fn principal(&self) -> Result<Address, Error> {
        self.require_credentials()?;
        Ok(match self {
            Self::Operator(hash) => Address::from_word(keccak256(("operator", hash).abi_encode())),
            Self::Client(client) => clients_of(client.account),
            _ => principal(&self.party().unwrap_or_else(|| Audience::new(""))),
        })
    }

    pub(crate) fn require_credentials(&self) -> Result<(), Error> {
        match self {
            Self::Anonymous => Err(Error::new(
                Reason::MissingCredentials,
                "this route needs an API key or a signed request: send `Authorization: Bearer KEY`",
            )),
            Self::MettleKey(_) => Err(Error::new(
                Reason::MettleOnly,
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
            Self::Subject(account) | Self::Session { account, .. } => Ok(*account),
            Self::Anonymous => Err(Error::new(Reason::MissingCredentials, FIX)),
            _ => Err(Error::new(
                Reason::NotASubject,
                format!("an API key or a signed request speaks for no wallet; {FIX}"),
            )),
        }
    }
}

/// An audience's address, or for a name a hash that nobody has the key to.
pub(crate) fn principal(audience: &Audience) -> Address {
    match audience {
        Audience::Account(account) => *account,
        Audience::Name(_) => {
            Address::from_word(keccak256(("audience", audience.canonical()).abi_encode()))
        }
    }
}

/// What the things of all a user's OAuth clients are stored under.
pub(crate) fn clients_of(account: Address) -> Address {
    Address::from_word(keccak256(("clients", account).abi_encode()))
}

/// What is kept of a bearer token.
pub fn token_hash(token: &str) -> B256 {
    keccak256(token)
}

impl Gateway {
    /// [`authenticate`](Self::authenticate), with a session as a plain [`Caller::Subject`].
    #[deprecated(note = "use `authenticate`, whose caller stops counting when its session ends")]
    pub async fn identify(&self, bearer: &str) -> Result<Caller, Error> {
        let caller = self.authenticate(bearer).await?;
        Ok(caller.subject().map_or(caller, Caller::Subject))
    }

    /// The holder of a bearer token. A token that is not known is refused, never taken as anonymous.
    pub async fn authenticate(&self, bearer: &str) -> Result<Caller, Error> {
        let hash = token_hash(bearer);
        let configured = self.api_keys.iter().find(
            |key| matches!(key, Caller::Operator(own) | Caller::MettleKey(own) if *own == hash),
        );
        let caller = if configured.is_some() {
            configured.cloned()
        } else if bearer.starts_with(SESSION_PREFIX) {
            let account = self.store.session(hash, unix_now()).await?;
            account.map(|account| Caller::Session { account, token_hash: hash })
        } else if bearer.starts_with(ACCESS_PREFIX) {
            self.client_access(hash).await?.map(Caller::Client)
        } else {
            self.store.api_key(hash).await?.map(Caller::Key)
        };
        caller.ok_or_else(|| {
            Error::new(
                Reason::InvalidCredentials,
                "the bearer token is neither an API key of this gateway nor a current session",
            )
        })
    }
}
