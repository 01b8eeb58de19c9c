//! Grants, closed scopes, delegates, sessions and erasure.

use alloy_primitives::{Address, B256};
use mcp3_input::{
    address::checksummed,
    schema::{AddressText, HexText},
};
use serde_json::{Map, Value};

use super::answers;

answers! {
    /// A subject's consent that one audience reads some scopes.
    pub struct Grant {
        /// The digest that was signed.
        #[schemars(with = "HexText")]
        pub id: B256,
        /// Who may read.
        pub audience: String,
        /// Scopes, and after them any `vcp:` fields.
        pub scopes: Vec<String>,
        /// When it was signed, in Unix time.
        pub issued_at: u64,
        /// The last second in which it holds.
        pub expires: u64,
    }

    /// The grants that hold now.
    pub struct Grants {
        /// The oldest first.
        pub grants: Vec<Grant>,
    }

    /// A grant or a delegate has been ended.
    pub struct Revoked {
        /// Its id, or its address.
        #[schemars(with = "HexText")]
        pub revoked: String,
    }

    /// The public scopes that need a grant.
    pub struct ClosedScopes {
        /// Their names.
        pub closed: Vec<String>,
    }

    /// A key that may sign for the subject.
    pub struct Delegate {
        /// The key's address.
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        pub delegate: Address,
        /// The chain of the MCOs that it may sign.
        pub chain_id: u64,
        /// Their scopes.
        pub scopes: Vec<String>,
        /// Their earliest timestamp.
        pub not_before: u64,
        /// Their latest expiry.
        pub expires: u64,
        /// Whether the subject has signed all of that.
        pub authorised: bool,
    }

    /// A delegate that the subject has still to authorise.
    pub struct ProposedDelegate {
        /// The delegate.
        #[serde(flatten)]
        pub delegate: Delegate,
        /// The secret with which to have it sign. It is shown only once.
        pub delegated_signer_key: String,
        /// What the subject signs to authorise it.
        #[schemars(with = "Map<String, Value>")]
        pub typed_data: Value,
    }

    /// The delegates that have not expired.
    pub struct Delegates {
        /// In the order in which they begin.
        pub delegates: Vec<Delegate>,
    }

    /// A nonce for one sign-in.
    pub struct Nonce {
        /// It goes into the message.
        pub nonce: String,
    }

    /// A session has been ended.
    pub struct SignedOut {
        /// Always true.
        pub signed_out: bool,
    }

    /// A subject's data has been deleted.
    pub struct Erased {
        /// The subject.
        #[serde(serialize_with = "checksummed")]
        #[schemars(with = "AddressText")]
        pub erased: Address,
        /// The scopes that stay closed, as was asked.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        pub closed: Vec<String>,
        /// The scopes that were closed, and are public again.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        pub opened: Vec<String>,
    }
}

impl From<mcp3_store::Grant> for Grant {
    fn from(grant: mcp3_store::Grant) -> Self {
        let mcp3_store::Grant { id, audience, scopes, issued_at, expires } = grant;
        Self { id, audience, scopes, issued_at, expires }
    }
}

impl From<mcp3_store::Delegate> for Delegate {
    fn from(stored: mcp3_store::Delegate) -> Self {
        Self {
            delegate: stored.address,
            chain_id: stored.chain_id,
            scopes: stored.scopes,
            not_before: stored.not_before,
            expires: stored.expires,
            authorised: stored.signature.is_some(),
        }
    }
}
