//! `mcp3 serve`: the indexer and the gateway in one process.

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use alloy_primitives::Address;
use anyhow::{Context, Result};
use futures::FutureExt;
use mcp3_gateway::{Gateway, Options};
use mcp3_indexer::Indexer;
use mcp3_sources::{Chain, Sources};
use mcp3_store::Store;
use serde_json::json;
use tokio::net::TcpListener;

use crate::{
    Invocation, keys,
    output::{Outcome, fields},
    progress,
    settings::{
        ChainFlags, Config, Connected, ContextFlags, DEFAULT_LISTEN, IpfsFlags, StoreFlags,
        TrustFlags,
    },
};

/// How long requests in flight may take to finish once the process is told to stop.
const DRAIN: Duration = Duration::from_secs(10);

#[derive(clap::Args)]
#[group(id = "serve")]
pub(crate) struct Args {
    /// Where to listen; port 0 picks a free one [default: 127.0.0.1:8787]
    #[arg(long, env = "MCP3_LISTEN", value_name = "HOST:PORT")]
    listen: Option<String>,

    /// A host (with its port, if any) under which subjects sign in [default: the listening address]
    #[arg(long, env = "MCP3_DOMAIN", value_name = "HOST", value_delimiter = ',')]
    domain: Vec<String>,

    /// Sign MCOs with this keystore, whose password is in MCP3_KEYSTORE_PASSWORD. Without one, the
    /// key is read from MCP3_SIGNER_KEY or generated into the data folder
    #[arg(long, env = "MCP3_SIGNER_KEYSTORE", value_name = "FILE")]
    keystore: Option<PathBuf>,

    #[command(flatten)]
    pub(crate) chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    context: ContextFlags,
}

impl Args {
    pub(crate) fn apply(self, config: &mut Config) {
        config.listen = self.listen.or(config.listen.take());
        config.keystore = self.keystore.or(config.keystore.take());
        if !self.domain.is_empty() {
            config.domains = self.domain;
        }
        self.chain.apply(config);
        self.store.apply(config);
        self.ipfs.apply(config);
        self.trust.apply(config);
        self.context.apply(config);
    }
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    args.apply(&mut config);
    let server = Server::open(&config, bind(&config).await?, options(&config)?).await?;
    let (gateway, signer) = (server.url(), server.signer.to_string());
    let stop = stop_signal()?;
    call.output.print(
        &json!({ "gateway": gateway, "signer": signer }),
        fields([("gateway", gateway.clone()), ("signer", signer.clone())]),
    )?;
    server.run(stop).await
}

pub(crate) async fn bind(config: &Config) -> Result<TcpListener> {
    let listen = config.listen.as_deref().unwrap_or(DEFAULT_LISTEN);
    TcpListener::bind(listen).await.with_context(|| {
        format!("cannot listen on {listen} (choose another HOST:PORT with --listen)")
    })
}

pub(crate) fn options(config: &Config) -> Result<Options> {
    let mut options = Options::default();
    let keys = std::env::var("MCP3_API_KEYS").unwrap_or_default();
    options.api_keys =
        keys.split(',').map(str::trim).filter(|key| !key.is_empty()).map(Into::into).collect();
    // People paste the gateway's URL, and a sign-in message holds only its host and port.
    let host = |domain: &String| {
        domain.trim().rsplit("://").next().unwrap_or_default().trim_end_matches('/').to_owned()
    };
    options.domains = config.domains.iter().map(host).collect();
    options.issuers = config.issuers()?;
    if let Some(seconds) = config.mco_lifetime {
        options.mco_lifetime = Duration::from_secs(seconds.get().into());
    }
    Ok(options)
}

/// Everything is connected and the port is bound, but nothing runs yet.
pub(crate) struct Server {
    listener: TcpListener,
    address: SocketAddr,
    gateway: Gateway,
    pub(crate) indexer: Indexer,
    pub(crate) store: Store,
    pub(crate) signer: Address,
}

impl Server {
    pub(crate) async fn open(
        config: &Config,
        listener: TcpListener,
        mut options: Options,
    ) -> Result<Self> {
        let given_key = keys::given(config.keystore.as_deref(), "MCP3_SIGNER_KEY")?;
        let chains = config.connect().await?;
        let registries: Vec<_> = chains.iter().flat_map(Connected::registries).collect();
        if registries.is_empty() {
            tracing::warn!(
                "no registry is deployed at the default address and none is configured, so no schema will resolve"
            );
        }
        if let Err(error) = config.check_ipfs_api().await {
            tracing::warn!("{error}; pins will wait for it");
        }
        if options.api_keys.is_empty() {
            tracing::info!(
                "MCP3_API_KEYS is not set, so only signed-in subjects can use the POST routes"
            );
        }

        let store = config.store().await?;
        let key = given_key.map_or_else(|| keys::generated(config.data_dir()), Ok)?;
        let mut address = listener.local_addr()?;
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                std::net::Ipv4Addr::LOCALHOST.into()
            } else {
                std::net::Ipv6Addr::LOCALHOST.into()
            });
        }
        if options.domains.is_empty() {
            options.domains.push(address.to_string());
            options.domains.extend(
                address.ip().is_loopback().then(|| format!("localhost:{}", address.port())),
            );
        }

        let sources = Sources::new(
            chains.iter().map(context_chain).collect(),
            store.clone(),
            options.issuers.clone(),
        );
        let (indexer, signer) = (config.indexer(&store, &chains)?, key.address());
        (options.streams, options.pin_targets) = (indexer.streams(), indexer.pin_targets().into());
        let catalog = config.catalog(&store, registries, &chains, false)?;
        let gateway = Gateway::new(store.clone(), catalog, sources, key, options);
        Ok(Self { listener, address, gateway, indexer, store, signer })
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub(crate) async fn run(
        self,
        stop: impl Future<Output = ()> + Send + 'static,
    ) -> Result<Outcome> {
        let Self { listener, gateway, mut indexer, store, .. } = self;
        let progress = progress::show(store, indexer.streams());
        let stop = stop.shared();
        tokio::select! {
            served = mcp3_gateway::http::serve(gateway, listener, stop.clone()) => served?,
            () = indexer.run() => {}
            () = progress => {}
            () = stop.then(|()| tokio::time::sleep(DRAIN)) => tracing::warn!("stopping with requests still open"),
        }
        Ok(Outcome::Success)
    }
}

fn context_chain(connected: &Connected<'_>) -> Chain {
    fn unique<T: Copy>(items: &[T], address: impl Fn(&T) -> Address) -> Vec<T> {
        let mut seen = std::collections::HashSet::new();
        items.iter().filter(|item| seen.insert(address(item))).copied().collect()
    }
    let (mut chain, config) = (Chain::new(connected.rpc.clone()), connected.config);
    chain.tokens = unique(&config.tokens, |&token| token);
    chain.nfts = unique(&config.nfts, |nft| nft.address);
    chain.governors = unique(&config.governors, |governor| governor.address);
    chain.ens_registry = config.ens_registry;
    chain
}

/// Completes on Ctrl-C or SIGTERM. The signals are caught from the moment of this call.
#[cfg(unix)]
pub(crate) fn stop_signal() -> Result<impl Future<Output = ()> + Send + use<>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Completes on Ctrl-C.
#[cfg(not(unix))]
pub(crate) fn stop_signal() -> Result<impl Future<Output = ()> + Send + use<>> {
    Ok(tokio::signal::ctrl_c().map(drop))
}
