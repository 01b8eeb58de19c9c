//! The MCP3 gateway: one set of operations, and thin faces over it.
//!
//! Who may see what is decided in the operations, so no face can forget to ask.
//!
//! ```
//! use std::sync::Arc;
//!
//! use alloy_primitives::B256;
//! use alloy_signer_local::PrivateKeySigner;
//! use mcp3_gateway::{Caller, ContextRequest, Gateway, Options, Reason};
//! use mcp3_indexer::{catalog::Catalog, fetch::Fetcher};
//! use mcp3_net::{AddressRule, Http, rpc::Rpc};
//! use mcp3_sources::{Chain, Sources};
//! use mcp3_store::Store;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let data_key = B256::repeat_byte(7);
//! let store = Store::open_file(&folder.path().join("mcp3.db")).await?;
//! let store = store.with_data_key(data_key).await?;
//! let guarded = Http::guarded(AddressRule::default())?;
//! let chains = vec![Chain::new(Rpc::lazy(&["http://127.0.0.1:8545".parse()?], 31337)?)];
//! let sources =
//!     Sources::new(chains, store.clone(), Http::trusted()?, guarded.clone(), Default::default());
//! let fetcher = Fetcher::new(store.clone(), &Default::default(), guarded);
//! let catalog = Catalog::indexed(fetcher, Vec::new(), Vec::new());
//! let key = PrivateKeySigner::random();
//! let gateway = Gateway::new(store, catalog, Arc::new(sources), key, Options::default());
//!
//! let mut request = ContextRequest::default();
//! request.subject = "0x70997970C51812dc3A010C7d01b50e0d17dc79C8".into();
//! request.scopes = vec!["read.vcp".into()];
//! let refusal = gateway.context(&Caller::Anonymous, request).await.expect_err("it is private");
//! assert_eq!(refusal.reason, Reason::ScopeNotPermitted);
//! # Ok(())
//! # }
//! ```

pub mod answers;
mod caller;
mod compat;
mod error;
#[cfg(test)]
mod fixture;
mod graphql;
pub mod http;
pub mod mcp;
mod ops;
mod reason;
mod signing;

use std::{sync::Arc, time::Duration};

use alloy_primitives::Address;
use alloy_signer_local::PrivateKeySigner;
pub use caller::{Caller, token_hash};
pub use error::Error;
use ipnet::IpNet;
use mcp3_indexer::catalog::Catalog;
use mcp3_sources::Sources;
use mcp3_store::{Store, Stream};
use mcp3_vcp::Hook;
pub use ops::{
    agents::AgentRequest,
    check::{CheckRequest, SignedMessage},
    delegates::DelegateRequest,
    discovery::{Discoverers, DiscoveryOptions},
    grants::SignedGrant,
    group_rule::GroupRule,
    mandates::OwnersDecision,
    me::OnErasure,
    mettle::{MettleOptions, SessionRequest, SignedAnswers},
    oauth::{AuthorizationRequest, ClientAccess, ClientRegistration, TokenRequest},
    order::ContextRequest,
    session::Session,
    signed_request::RequestSignature,
    vcp::{follow::Follower, review::Finding},
    verify::Expectations,
};
pub use reason::Reason;
pub use signing::{RemoteSigner, SignerError, SigningKey};
use tokio::sync::{Mutex, MutexGuard, Semaphore};

const LATELY: Duration = Duration::from_secs(1);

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
    /// Whether `/metrics` is served beside the other routes, and not only by [`http::serve_metrics`].
    pub serves_metrics: bool,
    /// How long an MCO is valid.
    pub mco_lifetime: Duration,
    /// The streams to report on. Those of registries must be current for the gateway to be ready.
    pub streams: Vec<Stream>,
    /// Whether there is a further chain, whose nodes have not yet said which it is. What may be about
    /// that chain then gets a 503.
    pub awaits_chain: bool,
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
    /// Who may ask for discovery, and how much of it.
    pub discovery: DiscoveryOptions,
    /// Calls a day for witnesses: for each API key, and for all other callers together. 0 is no limit.
    pub witness_calls_per_day: u32,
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
            serves_metrics: true,
            mettle: MettleOptions::default(),
            streams: Vec::new(),
            awaits_chain: false,
            pin_targets: Vec::new(),
            groups: Vec::new(),
            vcp_hooks: Vec::new(),
            emergency_verifiers: Vec::new(),
            rate_limit: 1200,
            discovery: DiscoveryOptions::default(),
            witness_calls_per_day: 10_000,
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
    signer: SigningKey,
    /// Hashes, so that looking a key up takes no time that depends on its text.
    api_keys: Vec<Caller>,
    options: Options,
    signers: ops::signers::Signers,
    /// The accounts that had no closed scope a moment ago. It only spares a look before a read.
    lately_open: moka::future::Cache<Address, ()>,
    client_documents: ops::oauth::ClientDocuments,
    locks: [Mutex<()>; 32],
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
        options: Options,
    ) -> Self {
        Self::with_signing_key(store, catalog, sources, signer.into(), options)
    }

    /// [`new`](Self::new), with a key that may be at a remote signer.
    pub fn with_signing_key(
        store: Store,
        catalog: Catalog,
        sources: Arc<Sources>,
        signer: SigningKey,
        mut options: Options,
    ) -> Self {
        let operators = options.api_keys.drain(..).map(|key| Caller::Operator(token_hash(&key)));
        let api_keys = operators
            .chain(options.mettle.api_keys.drain(..).map(|key| Caller::MettleKey(token_hash(&key))))
            .collect();
        let lately_open = moka::future::Cache::builder().max_capacity(10_000).time_to_live(LATELY);
        let followers = Arc::new(Semaphore::new(ops::vcp::follow::MAX_FOLLOWERS));
        let cores =
            Arc::new(Semaphore::new(std::thread::available_parallelism().map_or(1, Into::into)));
        Self {
            store,
            catalog,
            sources,
            signer,
            api_keys,
            options,
            signers: Default::default(),
            lately_open: lately_open.build(),
            client_documents: Default::default(),
            locks: Default::default(),
            followers,
            cores,
            recent: Default::default(),
        }
    }

    /// Runs long work off the async threads, and no more of it at once than there are cores.
    async fn run_blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let core = self.cores.clone().acquire_owned().await.map_err(Error::internal)?;
        tokio::task::spawn_blocking(move || (work(), core).0).await.map_err(Error::internal)
    }

    /// The store decides between writers that race. This only spares those in one process from
    /// undoing each other's work.
    async fn lock_in_process(&self, key: Address) -> MutexGuard<'_, ()> {
        self.locks[usize::from(key[19]) % self.locks.len()].lock().await
    }
}
