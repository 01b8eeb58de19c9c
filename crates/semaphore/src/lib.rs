//! The verifier's side of [Semaphore](https://semaphore.pse.dev) v4: a group's root, and the check of
//! a proof of membership. Proofs are made elsewhere, with Semaphore's own library.
//!
//! `ceremony-keys.json` holds the verification keys of the Semaphore project's trusted set-up, as
//! published in `@semaphore-protocol/proof` (MIT licence, Ethereum Foundation).

mod element;
mod proof;
mod tree;

pub use element::{Element, ElementError};
pub use proof::{Proof, ProofError};
pub use tree::root;
