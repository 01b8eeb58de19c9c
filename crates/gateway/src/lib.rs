//! The MCP3 gateway: one set of operations, and thin faces over it.
//!
//! Who may see what is decided in the operations, so no face can forget to ask.

mod caller;
mod error;
mod graphql;
pub mod http;
pub mod mcp;
mod ops;

use std::{sync::Arc, time::Duration};

use alloy_primitives::Address;
use alloy_signer_local::{PrivateKeySigner, Secp256k1Signer};
pub use caller::{Caller, token_hash};
pub use error::Error;
use ipnet::IpNet;
use mcp3_indexer::catalog::Catalog;
use mcp3_sources::Sources;
use mcp3_store::{Store, Stream};
use mcp3_vcp::Hook;
pub use ops::{
    agents::AgentRequest,
    context::ContextRequest,
    delegates::DelegateRequest,
    grants::SignedGrant,
    groups::GroupRule,
    mettle::{MettleOptions, SessionRequest},
    session::Session,
    signed_request::RequestSignature,
    vcp::follow::Follower,
    verify::Expectations,
};
use tokio::sync::{Mutex, MutexGuard, Semaphore};

/// The operator's choices.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Keys that open the POST routes, beside those in the store. They have no audience.
    pub api_keys: Vec<String>,
    /// The hosts, with their ports, that a sign-in message may name.
    pub domains: Vec<String>,
    /// How it examines agents, and signs their credentials.
    pub mettle: MettleOptions,
    /// Whether `/graphql` is served.
    pub graphql: bool,
    /// How long an MCO is valid.
    pub mco_lifetime: Duration,
    /// The streams to report on. Those of registries must be current for the gateway to be ready.
    pub streams: Vec<Stream>,
    /// The names of the pin targets to report on.
    pub pin_targets: Vec<String>,
    /// The Semaphore groups.
    pub groups: Vec<GroupRule>,
    /// The operator's VCP hooks, which apply to every subject.
    pub vcp_hooks: Vec<Hook>,
    /// The audiences that may confirm an emergency.
    pub emergency_verifiers: Vec<String>,
    /// Requests a minute for an account, or an anonymous client's address. 0 is no limit.
    pub rate_limit: u32,
    /// Requests a minute for an API key. 0 is no limit.
    pub key_rate_limit: u32,
    /// How many requests may be under way at once. Any more get a 503.
    pub max_requests: usize,
    /// The proxies whose `X-Forwarded-For` is believed.
    pub trusted_proxies: Vec<IpNet>,
    /// The origins whose pages may call the gateway, or `*` for all.
    pub cors_origins: Vec<String>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            api_keys: Vec::new(),
            domains: Vec::new(),
            graphql: false,
            mettle: MettleOptions::default(),
            streams: Vec::new(),
            pin_targets: Vec::new(),
            groups: Vec::new(),
            vcp_hooks: Vec::new(),
            emergency_verifiers: Vec::new(),
            rate_limit: 1200,
            max_requests: 512,
            key_rate_limit: 12_000,
            trusted_proxies: Vec::new(),
            cors_origins: Vec::new(),
            mco_lifetime: Duration::from_secs(mcp3_mco::DEFAULT_LIFETIME),
        }
    }
}

/// The operations. It holds no state of its own that another replica would need.
pub struct Gateway {
    store: Store,
    catalog: Catalog,
    sources: Arc<Sources>,
    /// libsecp256k1 signs in under half the time that k256 takes.
    signer: Secp256k1Signer,
    /// Hashes, so that looking a key up takes no time that depends on its text.
    api_keys: Vec<Caller>,
    options: Options,
    signers: ops::signers::Signers,
    turns: [Mutex<()>; 32],
    followers: Arc<Semaphore>,
    cores: Arc<Semaphore>,
    recent: http::Recent,
}

impl Gateway {
    /// A gateway that signs with `signer`, once that is [announced](Self::announce_signer). `store`
    /// must have its data key.
    pub fn new(
        store: Store,
        catalog: Catalog,
        sources: Arc<Sources>,
        signer: PrivateKeySigner,
        mut options: Options,
    ) -> Self {
        let operators = options.api_keys.drain(..).map(|key| Caller::Operator(token_hash(&key)));
        let api_keys = operators
            .chain(options.mettle.api_keys.drain(..).map(|key| Caller::MettleKey(token_hash(&key))))
            .collect();
        let (signers, turns, recent) = Default::default();
        let followers = Arc::new(Semaphore::new(ops::vcp::follow::MAX_FOLLOWERS));
        let cores =
            Arc::new(Semaphore::new(std::thread::available_parallelism().map_or(1, Into::into)));
        Self {
            store,
            catalog,
            sources,
            signer: signer.into(),
            api_keys,
            options,
            signers,
            turns,
            followers,
            cores,
            recent,
        }
    }

    /// Runs long work off the async threads, and no more of it at once than there are cores.
    async fn aside<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let core = self.cores.clone().acquire_owned().await.map_err(Error::internal)?;
        tokio::task::spawn_blocking(move || (work(), core).0).await.map_err(Error::internal)
    }

    /// The store decides between writers that race. This only spares those in one process from
    /// undoing each other's work.
    async fn turn(&self, key: Address) -> MutexGuard<'_, ()> {
        self.turns[usize::from(key[19]) % self.turns.len()].lock().await
    }
}
