//! Follows registries through reorgs; fetches, checks and pins schema content.
//!
//! Data passes through the modules in this order: [`follow`] reads logs into the store, `queue`
//! hands each new URI to [`fetch`], which verifies it, `pin` keeps the blocks on IPFS, and
//! [`catalog`] answers questions about the result.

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

pub use allowlist::Allowlist;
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
        "there is no registry at {0}: {1}; check --registry and --rpc-url, or deploy one with scripts/Deploy.s.sol"
    )]
    NoRegistry(mcp3_dmcp::Registry, &'static str),
}
