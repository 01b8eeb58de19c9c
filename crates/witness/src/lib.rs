//! Checks an MCO's claims against a block hash, with no network.
//!
//! A [`Witness`] is headers, trie nodes and code, all of which the block hash commits to. [`prove`] runs
//! the contracts' own view functions over it, so it needs to know no storage layout. It does not show that
//! the hash is canonical, nor that a list leaves nothing out.
//!
//! ```
//! use mcp3_mco::Policy;
//! use mcp3_witness::{Trust, Witnessed, prove};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let file = include_bytes!("../../../fuzz/cases/witness/balances.json");
//! let Witnessed { mco, witness } = Witnessed::parse(file)?;
//! # let (now, gateway) = (mco.unverified_claims().timestamp, mco.unverified_signer());
//! # let block_hash = serde_json::json!(mco)["context"]["wallet"]["block"]["hash"].as_str().unwrap().parse()?;
//! let mco = mco.verify(&Policy::at(now).trusting([gateway]))?;
//!
//! // The hash comes from a node or an explorer of your own choosing, and never from the MCO.
//! let proof = prove(&mco, &witness, &Trust::block(31337, block_hash))?;
//! proof.require("/context/wallet/token_balances/0/amount")?;
//! # Ok(())
//! # }
//! ```

mod anchors;
mod check;
mod evidence;
mod evm;
mod examination;
mod header;
mod proof;
mod read;
mod sections;
mod state;
mod trie;
mod witness;

pub use anchors::Anchors;
pub use evidence::{Evidence, Need, Stop};
pub use evm::{CALL_GAS, Call, LONE_CALL_GAS, Output, is_reserved};
pub use examination::{Examination, ReliedOn, Statement, Wants};
pub use header::{Header, HeaderError};
pub use proof::{Proof, ProofError, Refutation, Trust, prove};
pub use state::{Account, Budget, State};
pub use witness::{MAX_FILE_BYTES, MAX_WITNESS_BYTES, Witness, WitnessError, Witnessed};
