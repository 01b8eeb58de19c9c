//! The MCP3 gateway: one set of operations, and thin faces over it.
//!
//! Who may see what is decided in the operations, so no face can forget to ask.

mod caller;
mod error;
pub mod http;
mod ops;

use std::{sync::Arc, time::Duration};

use alloy_primitives::B256;
use alloy_signer_local::PrivateKeySigner;
pub use caller::Caller;
pub use error::Error;
use mcp3_indexer::catalog::Catalog;
use mcp3_mettle::Issuer;
use mcp3_sources::Sources;
use mcp3_store::{Store, Stream};
pub use ops::{context::ContextRequest, session::Session};

/// The operator's choices.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The keys that open the POST routes.
    pub api_keys: Vec<String>,
    /// The hosts, with their ports, that a sign-in message may name.
    pub domains: Vec<String>,
    /// Whose METTLE credentials are accepted.
    pub issuers: Vec<Issuer>,
    /// How long an MCO is valid.
    pub mco_lifetime: Duration,
    /// The streams to report on. Those of registries must be current for the gateway to be ready.
    pub streams: Vec<Stream>,
    /// The names of the pin targets to report on.
    pub pin_targets: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            api_keys: Vec::new(),
            domains: Vec::new(),
            issuers: Vec::new(),
            streams: Vec::new(),
            pin_targets: Vec::new(),
            mco_lifetime: Duration::from_secs(mcp3_mco::DEFAULT_LIFETIME),
        }
    }
}

/// The operations. It holds no state of its own that another replica would need.
pub struct Gateway {
    store: Store,
    catalog: Catalog,
    sources: Arc<Sources>,
    signer: PrivateKeySigner,
    /// Hashes, so that looking a key up takes no time that depends on its text.
    api_keys: Vec<B256>,
    options: Options,
}

impl Gateway {
    /// A gateway that signs with `signer`.
    pub fn new(
        store: Store,
        catalog: Catalog,
        sources: Arc<Sources>,
        signer: PrivateKeySigner,
        mut options: Options,
    ) -> Self {
        let api_keys = options.api_keys.drain(..).map(|key| caller::digest(&key)).collect();
        Self { store, catalog, sources, signer, api_keys, options }
    }
}
