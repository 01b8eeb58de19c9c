//! The sources of a wallet's context, one file each behind one trait.
//!
//! A source reports what it found or that it could not tell. It never reports "none" for
//! "unknown": the field is left out, and the section names the source in `unavailable`.

mod amount;
mod chain;
mod gather;
mod section;
mod source;
mod view;

pub use chain::{Chain, Deployment};
pub use gather::{GatherError, Sources};
pub use source::mettle::credential_entry;
