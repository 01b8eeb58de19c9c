//! What the gateway does, whichever face is asked.

pub(crate) mod context;
pub(crate) mod health;
mod me;
mod metadata;
mod schemas;
pub(crate) mod session;
mod verify;
