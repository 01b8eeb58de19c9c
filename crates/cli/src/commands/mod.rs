//! One file for each command that ends by itself.

pub(crate) mod context;
pub(crate) mod doctor;
pub(crate) mod index;
pub(crate) mod mettle;
pub(crate) mod schema;
pub(crate) mod vcp;
pub(crate) mod verify;
