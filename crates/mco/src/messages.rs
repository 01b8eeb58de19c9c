//! The EIP-712 messages that go with MCOs. All are in the MCO's domain, and each has a type of its
//! own, so that no signature can stand for another.

use alloy_primitives::{B256, ChainId};
use alloy_sol_types::{SolStruct, sol};

use crate::eip712;

sol! {
    /// A subject's consent that `audience` may read `scopes` at `gateway`.
    #[derive(Debug, PartialEq, Eq)]
    struct Grant {
        /// The subject.
        address account;
        /// The host under which the subject signs in there.
        string gateway;
        /// Who may read.
        string audience;
        /// What.
        string[] scopes;
        /// When it was signed.
        uint64 issued_at;
        /// The last second in which it holds.
        uint64 expires;
    }

    /// A subject's leave for `delegate` to sign MCOs about it.
    #[derive(Debug, PartialEq, Eq)]
    struct Delegation {
        /// The subject.
        address account;
        /// The key that may sign.
        address delegate;
        /// The permissions that its MCOs may have.
        string[] scopes;
        /// The earliest timestamp that they may have.
        uint64 not_before;
        /// The latest expiry that they may have.
        uint64 expires;
    }

    /// One HTTP request, signed by its caller.
    #[derive(Debug, PartialEq, Eq)]
    struct Request {
        /// The host that it is for.
        string gateway;
        /// The method, in capitals.
        string method;
        /// The path and query, exactly as they are sent.
        string target;
        /// The Keccak-256 of the body.
        bytes32 body_hash;
        /// When it was signed.
        uint64 time;
        /// Used once.
        string nonce;
    }
}

/// The digest that a wallet on `chain_id` signs for `message`.
pub fn signing_hash(message: &impl SolStruct, chain_id: ChainId) -> B256 {
    message.eip712_signing_hash(&eip712::domain(Some(chain_id)))
}
