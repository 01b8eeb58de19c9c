//! The set of sources that a gateway runs with.

use std::time::Duration;

use alloy_primitives::{Address, address};
use futures::future::join_all;
use mcp3_mco::Scope;
use mcp3_mettle::{Issuer, IssuerKey};
use mcp3_net::{Http, rpc::RpcError};
use mcp3_store::Store;
use url::Url;

use crate::{
    Chain, Credentials, Reading, TokenList,
    cache::Cache,
    discovery::Finders,
    error::SourceError,
    heads::Heads,
    history::Memory,
    service::Service,
    source::{
        Source, eas::Eas, ens::PrimaryName, erc20::Erc20, farcaster::Farcaster,
        governor::Governors, lens::Lens, mettle::Mettle, native::Native, nft::Nfts,
        snapshot::Snapshot,
    },
    unlisted::Strangers,
};

const RELOAD_LISTS: Duration = Duration::from_secs(3600);
const RETRY_LISTS: Duration = Duration::from_secs(5);
/// An account to try the sources with. Nobody has its key.
const PROBE: Address = address!("0x000000000000000000000000000000000000dEaD");

/// The settings that belong to no one chain.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Whose METTLE credentials count.
    pub issuers: Vec<Issuer>,
    /// Where the holders of some of those keys say whether a credential is revoked.
    pub status_urls: Vec<(IssuerKey, Url)>,
    /// The GraphQL endpoint of a Snapshot hub.
    pub snapshot_hub: Option<Url>,
    /// Its API key.
    pub snapshot_key: Option<String>,
    /// The GraphQL endpoint of Lens.
    pub lens_api: Option<Url>,
    /// A Snapchain node's HTTP API.
    pub farcaster_hub: Option<Url>,
    /// Neynar's API, and the key to it.
    pub neynar: Option<(Url, String)>,
    /// The key to every chain's Blockscout.
    pub blockscout_key: Option<String>,
    /// The most bytes of the store that are used to remember what discovery has found.
    pub discovery_memory: u64,
    /// The names of sources and finders that are not run.
    pub disabled: Vec<String>,
    /// How long one source may take.
    pub deadline: Duration,
    /// How long a hosted service's answer is reused.
    pub service_cache: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            issuers: Vec::new(),
            status_urls: Vec::new(),
            snapshot_hub: None,
            snapshot_key: None,
            lens_api: None,
            farcaster_hub: None,
            neynar: None,
            blockscout_key: None,
            discovery_memory: 64 << 20,
            disabled: Vec::new(),
            deadline: Duration::from_secs(8),
            service_cache: Duration::from_secs(30),
        }
    }
}

/// Every source, and the chains that they read.
pub struct Sources {
    chains: Vec<Chain>,
    sources: Vec<Box<dyn Source>>,
    credentials: Credentials,
    http: Http,
    pub(crate) guarded: Http,
    pub(crate) store: Store,
    pub(crate) cache: Cache,
    pub(crate) histories: Memory,
    pub(crate) heads: Vec<Heads>,
    pub(crate) finders: Finders,
    pub(crate) strangers: Strangers,
    pub(crate) deadline: Duration,
}

/// Why there is no context at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum GatherError {
    /// Everything that was asked for is on a chain whose nodes have failed.
    #[error("the chain cannot be read: {0}")]
    Chain(RpcError),
    /// A source has made a value that no verifier could read.
    #[error("a section cannot be signed: {0}")]
    Unsignable(String),
}

/// How one source, or one of its contracts, fared in a trial.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Diagnosis {
    /// As `unavailable` would name it.
    pub name: String,
    /// What is wrong, if anything.
    pub problem: Option<String>,
    /// Whether the problem is only an index that is behind.
    pub lagging: bool,
    /// Whether the problem is only that the node does not give a whole history.
    pub partial: bool,
}

impl Sources {
    /// The name of every source.
    pub const NAMES: [&str; 10] = [
        "native",
        "erc20",
        "nft",
        "governor",
        "snapshot",
        "ens",
        "lens",
        "farcaster",
        "mettle",
        "eas",
    ];

    /// The name of every finder of discovery.
    pub const FINDERS: [&str; 4] = ["logs", "alchemy", "blockscout", "easscan"];

    /// `http` reaches the operator's services, and `guarded` the URLs that strangers choose.
    pub fn new(
        mut chains: Vec<Chain>,
        store: Store,
        http: Http,
        guarded: Http,
        options: Options,
    ) -> Self {
        for chain in chains.iter_mut().filter(|chain| chain.verify_state) {
            chain.rpc = chain.rpc.verifying_state();
        }
        let credentials = Credentials::new(store.clone(), &http, &options);
        let finders = Finders::new(&chains, &http, &options);
        let service = |url, key| Service::new(&http, url, key);
        let mut sources: Vec<Box<dyn Source>> = vec![
            Box::new(Native),
            Box::new(Erc20),
            Box::new(Nfts),
            Box::new(Governors),
            Box::new(PrimaryName),
        ];
        if let Some(url) = options.snapshot_hub {
            sources.push(Box::new(Snapshot(service(url, options.snapshot_key))));
        }
        if let Some(url) = options.lens_api {
            sources.push(Box::new(Lens(service(url, None))));
        }
        let (hub, neynar) = (
            options.farcaster_hub.map(|url| service(url, None)),
            options.neynar.map(|(url, key)| service(url, Some(key))),
        );
        sources.push(Box::new(Farcaster { hub, neynar }));
        sources.push(Box::new(Mettle));
        sources.push(Box::new(Eas));
        sources.retain(|source| !options.disabled.iter().any(|name| name == source.name()));

        let heads = chains.iter().map(|chain| Heads::new(&chain.rpc)).collect();
        Self {
            strangers: Strangers::new(&chains),
            finders,
            chains,
            sources,
            credentials,
            http,
            guarded,
            store,
            cache: Cache::new(options.service_cache),
            histories: Memory::default(),
            heads,
            deadline: options.deadline,
        }
    }

    /// The configured chains. The first serves subjects that name none.
    pub fn chains(&self) -> &[Chain] {
        &self.chains
    }

    /// How long one source may take.
    pub fn deadline(&self) -> Duration {
        self.deadline
    }

    /// The client for URLs that strangers choose.
    pub fn guarded(&self) -> &Http {
        &self.guarded
    }

    /// The check that a METTLE credential must pass.
    pub fn credentials(&self) -> &Credentials {
        &self.credentials
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &dyn Source> {
        self.sources.iter().map(|source| &**source)
    }

    /// Whether the operator has left the source `name` on.
    pub(crate) fn runs(&self, name: &str) -> bool {
        self.all().any(|source| source.name() == name)
    }

    /// Starts one request's reading, for a subject on `chain`.
    pub fn reading<'a>(&'a self, chain: &'a Chain, now: u64) -> Reading<'a> {
        Reading::new(self, chain, now)
    }

    /// Reads every token list, and gives each with its number of tokens or the cause of its failure.
    pub async fn load_token_lists(&self) -> Vec<(&TokenList, Result<usize, String>)> {
        let lists: Vec<_> = self
            .chains
            .iter()
            .flat_map(|chain| chain.token_lists.iter().map(|list| (chain.id(), list)))
            .collect();
        let loads: Vec<_> = lists
            .iter()
            .map(|(chain_id, list)| list.load(*chain_id, &self.http, &self.guarded))
            .collect();
        lists.iter().map(|&(_, list)| list).zip(join_all(loads).await).collect()
    }

    /// Keeps the token lists current, until it is dropped.
    pub async fn maintain(&self) {
        for attempt in 1.. {
            let unread = self
                .chains
                .iter()
                .flat_map(|chain| &chain.token_lists)
                .any(|list| list.loaded().tokens.is_none());
            tokio::time::sleep(if unread {
                mcp3_net::backoff(RETRY_LISTS, RELOAD_LISTS, attempt)
            } else {
                RELOAD_LISTS
            })
            .await;
            for (list, loaded) in self.load_token_lists().await {
                if let Err(cause) = loaded {
                    tracing::warn!("cannot read {list}: {cause}");
                }
            }
        }
    }

    /// Tries each outside index that discovery would ask about `chain`.
    pub async fn diagnose_indexes(&self, chain: &Chain) -> Vec<Diagnosis> {
        // The usual account to try with has been sent every token, which would take many pages.
        let trials = self.finders.try_each(chain, Address::repeat_byte(0xa7), self.deadline).await;
        let diagnosis = |(name, error): (&str, Option<SourceError>)| {
            let problem = error.map(|error| error.to_string());
            Diagnosis { name: name.into(), problem, lagging: false, partial: false }
        };
        trials.into_iter().map(diagnosis).collect()
    }

    /// Tries each public source that is configured for `chain`, on an account that nobody owns.
    pub async fn diagnose(&self, chain: &Chain, now: u64) -> Vec<Diagnosis> {
        let scopes = Scope::ALL.iter().copied().filter(|scope| !scope.is_private()).collect();
        let mut report = Vec::new();
        for (source, result) in self.reading(chain, now).ask(PROBE, &scopes).await {
            let is_partial = result.as_ref().is_ok_and(|findings| !findings.truncated.is_empty());
            let partial = is_partial && matches!(source.name(), "nft" | "governor" | "eas");
            let mut note = |name: String, problem: Option<String>, lagging| {
                let partial = partial && problem.is_none();
                let cut = partial.then(|| "answers, but its older logs are out of reach".into());
                report.push(Diagnosis { name, problem: problem.or(cut), lagging, partial })
            };
            match result {
                Err(error) => note(source.name().into(), Some(error.to_string()), false),
                Ok(findings) => {
                    if findings.has_facts() && !findings.has_gaps() {
                        note(source.name().into(), None, false);
                    }
                    findings
                        .unavailable
                        .into_iter()
                        .for_each(|(name, cause)| note(name, Some(cause.into()), false));
                    findings.lagging.into_iter().for_each(|lag| {
                        note(
                            lag.source,
                            Some("its logs are not indexed up to the head".into()),
                            true,
                        )
                    });
                }
            }
        }
        report
    }
}
