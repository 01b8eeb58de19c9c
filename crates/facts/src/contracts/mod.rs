//! From what contracts answer to facts. A gateway reads the answers from a node and a verifier from a
//! witness, and both go through here, so that they cannot disagree.

pub mod eas;
mod eas_data;
mod ens_name;
mod ens_revert;
mod governor;
mod nft;

use alloy_primitives::Bytes;
use alloy_sol_types::SolValue;
pub use ens_name::{EnsName, namehash};
pub use ens_revert::require_no_record;
pub use governor::roles;
pub use nft::Standard;

/// The most characters of a name that strangers control.
const MAX_LABEL: usize = 64;

/// A name that strangers control, as it may be signed.
pub fn label(text: &str) -> String {
    mcp3_input::label::clean(text, MAX_LABEL)
}

/// The answer of `name()` or `symbol()`, which is a string or, in early tokens, a `bytes32`.
pub fn name_from(output: &[u8]) -> Option<String> {
    let bytes = if output.len() == 32 {
        Bytes::copy_from_slice(output)
    } else {
        Bytes::abi_decode(output).ok()?
    };
    Some(label(&String::from_utf8_lossy(&bytes))).filter(|name| !name.is_empty())
}
