//! What the gateway does, whichever face is asked.

pub(crate) mod context;
mod me;
mod metadata;
mod schemas;
pub(crate) mod session;
mod verify;
