//! `mcp3 serve`: the indexer and the gateway in one process.

mod chains;
mod stack;

use std::{net::SocketAddr, path::PathBuf, time::Duration};

use alloy_primitives::Address;
use anyhow::{Context, Result};
use chains::Chains;
pub(crate) use chains::REGISTRY_CHECK;
use futures::FutureExt;
use mcp3_gateway::{Options, SignerError, SigningKey};
use mcp3_indexer::{Indexer, unix_now};
use mcp3_store::Store;
use serde_json::Map;
use stack::{Parts, Stack};
use tokio::{net::TcpListener, sync::watch};
use url::Url;

use crate::{
    Invocation, data_keys, files, keys,
    log::LogFlags,
    output::{Outcome, fields},
    settings::{
        ChainFlags, Config, ContextFlags, DEFAULT_LISTEN, IpfsFlags, StoreFlags, TrustFlags,
        address, http_url, network,
    },
};

/// How long requests in flight may take to finish once the process is told to stop.
const DRAIN: Duration = Duration::from_secs(10);
const REBUILD_RETRY: Duration = Duration::from_secs(5);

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

    /// Sign through this remote signer's JSON-RPC, such as Web3Signer's, and keep no signing key here
    #[arg(long, env = "MCP3_SIGNER_URL", hide_env_values = true, value_name = "URL", value_parser = http_url)]
    signer_url: Option<Url>,

    /// The account that the remote signer signs with
    #[arg(long, env = "MCP3_SIGNER_ADDRESS", value_name = "ADDRESS", value_parser = address)]
    signer_address: Option<Address>,

    /// Serve /metrics here, and not with the other routes
    #[arg(long, env = "MCP3_METRICS_LISTEN", value_name = "HOST:PORT")]
    metrics_listen: Option<String>,

    /// A proxy whose X-Forwarded-For is believed, as an address or a network. Can be repeated
    #[arg(long, env = "MCP3_TRUSTED_PROXY", value_name = "NETWORK", value_delimiter = ',', value_parser = network)]
    trusted_proxy: Vec<ipnet::IpNet>,

    /// Let pages from this origin call the gateway, or * for all. Can be repeated
    #[arg(long, env = "MCP3_CORS_ORIGIN", value_name = "ORIGIN", value_delimiter = ',')]
    cors_origin: Vec<String>,

    /// Never index, and serve what another process indexes into the same database
    #[arg(long, env = "MCP3_NO_INDEX", value_parser = clap::builder::BoolishValueParser::new())]
    no_index: bool,

    /// Serve /graphql
    #[arg(long, env = "MCP3_GRAPHQL", value_parser = clap::builder::BoolishValueParser::new())]
    graphql: bool,

    /// Requests a minute for an account or an anonymous address; 0 is no limit [default: 1200]
    #[arg(long, env = "MCP3_RATE_LIMIT", value_name = "N")]
    rate_limit: Option<u32>,

    /// Requests a minute for an API key; 0 is no limit [default: 12000]
    #[arg(long, env = "MCP3_KEY_RATE_LIMIT", value_name = "N")]
    key_rate_limit: Option<u32>,

    #[command(flatten)]
    pub(crate) log: LogFlags,
    #[command(flatten)]
    pub(crate) chain: ChainFlags,
    #[command(flatten)]
    store: StoreFlags,
    #[command(flatten)]
    ipfs: IpfsFlags,
    #[command(flatten)]
    trust: TrustFlags,
    #[command(flatten)]
    pub(crate) context: ContextFlags,
}

impl Args {
    pub(crate) fn apply(self, config: &mut Config) {
        config.listen = self.listen.or(config.listen.take());
        config.keystore = self.keystore.map(files::expand_home).or(config.keystore.take());
        config.signer_url = self.signer_url.or(config.signer_url.take());
        config.signer_address = self.signer_address.or(config.signer_address);
        config.metrics_listen = self.metrics_listen.or(config.metrics_listen.take());
        if !self.domain.is_empty() {
            config.domains = self.domain;
        }
        if !self.trusted_proxy.is_empty() {
            config.trusted_proxies = self.trusted_proxy;
        }
        if !self.cors_origin.is_empty() {
            config.cors_origins = self.cors_origin;
        }
        config.graphql |= self.graphql;
        config.no_index |= self.no_index;
        config.rate_limit = self.rate_limit.or(config.rate_limit);
        config.key_rate_limit = self.key_rate_limit.or(config.key_rate_limit);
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
    let server = Server::open(&config, bind(&config).await?, config.gateway_options()?).await?;
    let mut summary = vec![("gateway", server.url()), ("signer", server.signer.to_string())];
    if let Some(listener) = &server.metrics {
        summary.push(("metrics", format!("http://{}/metrics", reachable(listener.local_addr()?))));
    }
    let stop = stop_signal()?;
    let as_json = Map::from_iter(
        summary.iter().map(|(name, value)| (name.to_string(), value.as_str().into())),
    );
    call.output.print(&as_json, fields(summary))?;
    server.run(stop).await
}

pub(crate) async fn bind(config: &Config) -> Result<TcpListener> {
    let listen = config.listen.as_deref().unwrap_or(DEFAULT_LISTEN);
    TcpListener::bind(listen).await.with_context(|| {
        format!("cannot listen on {listen} (choose another HOST:PORT with --listen)")
    })
}

async fn bind_metrics(config: &Config) -> Result<Option<TcpListener>> {
    let Some(listen) = &config.metrics_listen else { return Ok(None) };
    TcpListener::bind(listen).await.map(Some).with_context(|| {
        format!("cannot listen on {listen} (choose another HOST:PORT with --metrics-listen)")
    })
}

/// Everything that is up is connected and the port is bound, but nothing runs yet.
pub(crate) struct Server<'a> {
    listener: TcpListener,
    metrics: Option<TcpListener>,
    address: SocketAddr,
    parts: Parts<'a>,
    chains: Chains<'a>,
    stack: Stack,
    pub(crate) store: Store,
    pub(crate) signer: Address,
}

impl<'a> Server<'a> {
    pub(crate) async fn open(
        config: &'a Config,
        listener: TcpListener,
        mut options: Options,
    ) -> Result<Self> {
        let metrics = bind_metrics(config).await?;
        options.serves_metrics = metrics.is_none();
        let given_key = keys::of_the_gateway(config)?;
        if let Some(SigningKey::Remote(signer)) = &given_key {
            match signer.probe().await {
                Err(error @ SignerError::Unreachable(..)) => {
                    tracing::warn!("{error}; nothing is signed until it is back")
                }
                probed => probed?,
            }
        }
        let mut chains = Chains::connect(config).await?;
        let context = config.context_chains(&chains.identified()).await;
        // Mistakes in these are found before anything is written.
        config.source_options(None)?;
        if !chains.lacks_an_id() {
            config.group_rules(&context)?;
        }
        if let Err(error) = config.check_ipfs_api().await {
            tracing::warn!("{error}; pins will wait for it");
        }

        let store = config.store().await?;
        if !data_keys::try_on(&store, config.data_dir()).await? && config.database_url.is_some() {
            tracing::warn!(
                "MCP3_DATA_KEY is not set; every other gateway on this database needs the key that is generated now"
            );
        }
        let store = data_keys::give_to(store, config.data_dir()).await?;
        let key =
            given_key.map_or_else(|| keys::generated(config.data_dir()).map(Into::into), Ok)?;
        options.mettle.key = Some(keys::mettle(config.data_dir())?);
        let address = reachable(listener.local_addr()?);
        if options.domains.is_empty() {
            options.domains.push(address.to_string());
            options.domains.extend(
                address.ip().is_loopback().then(|| format!("localhost:{}", address.port())),
            );
        }

        chains.recall(&store).await?;
        let signer = key.address();
        let parts = Parts { config, store: store.clone(), key, options };
        let stack = Stack::build(&parts, &chains, context).await?;
        stack.gateway.announce_mettle_key(unix_now()).await?;
        for other in stack.gateway.announce_signer(unix_now()).await? {
            tracing::warn!(
                "{other} is a current signer too; if no gateway uses it any more, run `mcp3 signer retire {other}`"
            );
        }
        Ok(Self { listener, metrics, address, parts, chains, stack, store, signer })
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub(crate) fn indexer(&mut self) -> &mut Indexer {
        &mut self.stack.indexer
    }

    pub(crate) async fn run(
        self,
        stop: impl Future<Output = ()> + Send + 'static,
    ) -> Result<Outcome> {
        let Self { listener, metrics, parts, mut chains, mut stack, store, .. } = self;
        let (current, gateways) = watch::channel(stack.gateway.clone());
        let work = async {
            loop {
                tokio::select! {
                    () = stack.work(&parts) => {}
                    () = chains.change() => {}
                }
                stack = rebuild(&parts, &mut chains).await;
                current.send_replace(stack.gateway.clone());
            }
        };
        let scraped = gateways.clone();
        let scrapes = async {
            match metrics {
                Some(listener) => mcp3_gateway::http::serve_metrics(scraped, listener).await,
                None => std::future::pending().await,
            }
        };
        let stop = stop.shared();
        tokio::select! {
            served = mcp3_gateway::http::serve_latest(gateways, listener, stop.clone()) => served?,
            () = work => {}
            () = scrapes => {}
            () = stop.then(|()| tokio::time::sleep(DRAIN)) => tracing::warn!("stopping with requests still open"),
        }
        for chain in chains.identified() {
            drop(tokio::time::timeout(DRAIN / 10, chains::save_head(&store, &chain.rpc)).await);
        }
        Ok(Outcome::Success)
    }
}

/// The stack for the chains as they are now. The old gateway serves until there is one.
async fn rebuild<'a>(parts: &Parts<'a>, chains: &mut Chains<'a>) -> Stack {
    loop {
        let built = async {
            chains.recall(&parts.store).await?;
            Stack::build(parts, chains, Vec::new()).await
        };
        match built.await {
            Ok(stack) => return stack,
            Err(error) => tracing::error!("cannot take up a chain: {error:#}; retrying"),
        }
        tokio::time::sleep(REBUILD_RETRY).await;
    }
}

/// Where a client on this machine finds a listener.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            std::net::Ipv4Addr::LOCALHOST.into()
        } else {
            std::net::Ipv6Addr::LOCALHOST.into()
        });
    }
    address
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
