//! The sources of a wallet's context, one file each behind one trait.
//!
//! A source reports what it found or that it could not tell. It never reports "none" for
//! "unknown": the field is left out, and the section names the source in `unavailable`.
//!
//! ```
//! use mcp3_mco::Scope;
//! use mcp3_net::{AddressRule, Http, rpc::Rpc};
//! use mcp3_sources::{Chain, Options, Sources};
//! use mcp3_store::Store;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let now = 1_790_000_000;
//! let store = Store::open_file(&folder.path().join("mcp3.db")).await?;
//! let chain = Chain::new(Rpc::lazy(&["http://127.0.0.1:8545".parse()?], 31337)?);
//! let guarded = Http::guarded(AddressRule::default())?;
//! let sources = Sources::new(vec![chain], store, Http::trusted()?, guarded, Options::default());
//!
//! // This chain has no EAS, so only the store is asked.
//! let account = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8".parse()?;
//! let reading = sources.reading(&sources.chains()[0], now);
//! let sections = reading.sections(account, &[Scope::Attestations].into()).await?;
//! let attestations = &sections.facts().attestations;
//! assert!(attestations.mettle.is_whole() && attestations.eas.is_unknown());
//! # Ok(())
//! # }
//! ```

mod cache;
mod chain;
mod check;
mod credentials;
mod delegations;
mod discovery;
mod ens;
mod error;
mod extras;
mod findings;
mod gather;
mod heads;
mod history;
mod metrics;
mod names;
mod presets;
mod reading;
mod recheck;
mod rule;
mod sections;
mod service;
mod source;
mod token_list;
mod unlisted;
mod view;
mod wallet;
mod witness;

pub use chain::{Chain, Deployment};
pub use check::Judgement;
pub use credentials::{Accepted, CheckError, Credentials};
pub use extras::Extras;
pub use gather::{Diagnosis, GatherError, Options, Sources};
pub use mcp3_facts::Difference;
pub use reading::{NameError, Reading};
pub use recheck::{Recheck, RecheckError, confirm_blocks, recheck};
pub use rule::{Rule, RuleError};
pub use sections::Sections;
pub use token_list::TokenList;
pub use unlisted::Named;
pub use wallet::{is_signed, verify};
pub use witness::WitnessRefusal;
