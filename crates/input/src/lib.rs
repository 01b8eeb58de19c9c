//! Reads what people save and strangers send.
//!
//! Every file and request body enters through this crate, so that encodings, duplicate keys and
//! hostile text are dealt with in one place.

#[cfg(feature = "address")]
pub mod address;
#[cfg(feature = "ed25519")]
pub mod ed25519;
pub mod json;
pub mod label;
pub mod text;
