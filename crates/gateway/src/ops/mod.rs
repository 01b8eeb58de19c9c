//! What the gateway does, whichever face is asked.

pub(crate) mod agents;
mod consent;
pub(crate) mod context;
pub(crate) mod delegates;
mod economic;
mod fields;
pub(crate) mod grants;
pub(crate) mod groups;
pub(crate) mod health;
mod me;
mod messages;
mod metadata;
pub(crate) mod mettle;
mod schemas;
pub(crate) mod session;
mod signature;
pub(crate) mod signed_request;
pub(crate) mod signers;
pub(crate) mod vcp;
pub(crate) mod verify;
