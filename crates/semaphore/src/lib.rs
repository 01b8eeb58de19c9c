//! The verifier's side of [Semaphore](https://semaphore.pse.dev) v4: a group's root, and the check of
//! a proof of membership. Proofs are made elsewhere, with Semaphore's own library.
//!
//! `ceremony-keys.json` holds the verification keys of the Semaphore project's trusted set-up, as
//! published in `@semaphore-protocol/proof` (MIT licence, Ethereum Foundation).
//!
//! ```
//! use mcp3_semaphore::{Element, root};
//!
//! let members: [Element; 2] = ["1".parse()?, "2".parse()?];
//! let poseidon_of_1_and_2 =
//!     "7853200120776062878684798364095072458815029376092732009249414926327459813530";
//! assert_eq!(root(&members), Some(poseidon_of_1_and_2.parse()?));
//! # Ok::<(), mcp3_semaphore::ElementError>(())
//! ```

mod element;
mod proof;
mod tree;

pub use element::{Element, ElementError};
pub use proof::{Proof, ProofError};
pub use tree::root;
