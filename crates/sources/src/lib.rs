//! The sources of a wallet's context, one file each behind one trait.
//!
//! A source reports what it found or that it could not tell. It never reports "none" for
//! "unknown": the field is left out, and the section names the source in `unavailable`.

mod amount;
mod cache;
mod chain;
mod credentials;
mod ens;
mod gather;
mod history;
mod presets;
mod reading;
mod recheck;
mod rule;
mod section;
mod service;
mod source;
mod token_list;
mod view;
mod wallet;

pub use chain::{Chain, Deployment};
pub use credentials::{Accepted, CheckError, Credentials};
pub use gather::{Diagnosis, GatherError, Options, Sources};
pub use reading::{NameError, Reading};
pub use recheck::{Difference, Recheck, RecheckError, recheck};
pub use rule::{Rule, RuleError};
pub use token_list::TokenList;
pub use wallet::{is_signed, verify};
