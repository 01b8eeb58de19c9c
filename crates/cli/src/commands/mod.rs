//! One file for each command that ends by itself.

pub(crate) mod backup;
pub(crate) mod check;
pub(crate) mod context;
pub(crate) mod data_key;
pub(crate) mod delegate;
pub(crate) mod doctor;
pub(crate) mod grant;
pub(crate) mod index;
pub(crate) mod init;
pub(crate) mod key;
pub(crate) mod mandate;
pub(crate) mod mcp;
pub(crate) mod me;
pub(crate) mod mettle;
pub(crate) mod registry;
pub(crate) mod schema;
pub(crate) mod signer;
pub(crate) mod vcp;
pub(crate) mod verify;
pub(crate) mod withhold;
