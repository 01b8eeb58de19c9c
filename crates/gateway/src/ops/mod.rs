//! What the gateway does, whichever face is asked.

mod consent;
pub(crate) mod context;
pub(crate) mod delegates;
mod fields;
pub(crate) mod grants;
pub(crate) mod groups;
pub(crate) mod health;
mod me;
mod metadata;
mod schemas;
pub(crate) mod session;
mod signature;
pub(crate) mod signed_request;
pub(crate) mod signers;
pub(crate) mod verify;
