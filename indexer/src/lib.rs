//! Follows registries through reorgs; fetches, checks and pins schema content.
//!
//! Data passes through the modules in this order: [`follow`] reads logs into the store, `queue`
//! hands each new URI to [`fetch`], which verifies it, `pin` keeps the blocks on IPFS, and
//! [`catalog`] answers questions about the result.
//!
//! ```
//! use mcp3_indexer::fetch::Fetcher;
//! use mcp3_net::{AddressRule, Http};
//! use mcp3_store::Store;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! let store = Store::open_file(&folder.path().join("mcp3.db")).await?;
//! let fetcher = Fetcher::new(store, &Default::default(), Http::guarded(AddressRule::default())?);
//! // This CID holds its own content, so no source is needed. Anyone can publish the URL below it.
//! assert!(fetcher.fetch(b"ipfs://bafkqaat3pu").await.is_ok());
//! assert!(fetcher.fetch(b"https://127.0.0.1/private").await.is_err());
//! # Ok(())
//! # }
//! ```

mod allowance;
mod allowlist;
pub mod catalog;
mod clock;
pub mod fetch;
pub mod follow;
pub mod health;
mod locate;
mod pin;
mod queue;
mod run;
pub mod vouch;

pub use allowlist::{Allowlist, PublisherName};
pub use clock::unix_now;
pub use run::Indexer;

/// Why indexing could not start or take a step.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum IndexError {
    /// A node failed.
    #[error(transparent)]
    Rpc(#[from] mcp3_net::rpc::RpcError),
    /// The database failed.
    #[error(transparent)]
    Store(#[from] mcp3_store::StoreError),
    /// The address is not a registry.
    #[error(
        "there is no registry at {0}: {1}; check --registry and --rpc-url, or deploy one with `mcp3 registry deploy`"
    )]
    NoRegistry(mcp3_dmcp::Registry, &'static str),
}
