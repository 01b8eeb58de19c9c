//! `mcp3 serve`: the indexer and the gateway in one process.

use std::{net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use alloy_primitives::Address;
use anyhow::{Context, Result, bail};
use futures::FutureExt;
use mcp3_gateway::{Gateway, Options};
use mcp3_indexer::{Indexer, unix_now};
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
        config.keystore = self.keystore.or(config.keystore.take());
        if !self.domain.is_empty() {
            config.domains = self.domain;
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

/// Everything is connected and the port is bound, but nothing runs yet.
pub(crate) struct Server {
    listener: TcpListener,
    address: SocketAddr,
    gateway: Arc<Gateway>,
    group_check_interval: Duration,
    indexes: bool,
    sources: Arc<Sources>,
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
        let mut chains = config.connect().await?;
        let context = config.context_chains(&chains).await;
        let source_options = config.source_options(context.first().map(Chain::id))?;
        if let Err(error) = config.check_ipfs_api().await {
            tracing::warn!("{error}; pins will wait for it");
        }
        options.groups = config.group_rules(&context)?;

        let store = config.store().await?;
        if !keys::try_data_key(&store, config.data_dir()).await? && config.database_url.is_some() {
            tracing::warn!(
                "MCP3_DATA_KEY is not set; every other gateway on this database needs the key that is generated now"
            );
        }
        let store = store.with_data_key(keys::data_key(config.data_dir())?).await?;
        let key = given_key.map_or_else(|| keys::generated(config.data_dir()), Ok)?;
        options.mettle.key = Some(keys::mettle(config.data_dir())?);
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

        let sources = Arc::new(config.sources(&context, &store, source_options)?);
        load_token_lists(&sources).await?;
        let (indexer, signer) =
            (config.indexer(&store, &mut chains, &context).await?, key.address());
        let registries: Vec<_> = chains.iter().flat_map(Connected::registries).collect();
        if registries.is_empty() {
            tracing::warn!(
                "no registry is deployed at the default address and none is configured, so no schema will resolve"
            );
        }
        (options.streams, options.pin_targets) = (indexer.streams(), indexer.pin_targets().into());
        let catalog = config.catalog(&store, registries, &chains, false)?;
        let gateway = Arc::new(Gateway::new(store.clone(), catalog, sources.clone(), key, options));
        gateway.announce_mettle_key(unix_now()).await?;
        for other in gateway.announce_signer(unix_now()).await? {
            tracing::warn!(
                "{other} is a current signer too; if no gateway uses it any more, run `mcp3 signer retire {other}`"
            );
        }
        let group_check_interval = Duration::from_secs(
            config.group_check_interval.map_or(60, |seconds| seconds.get().into()),
        );
        Ok(Self {
            listener,
            address,
            gateway,
            group_check_interval,
            indexes: !config.no_index,
            sources,
            indexer,
            store,
            signer,
        })
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub(crate) async fn run(
        self,
        stop: impl Future<Output = ()> + Send + 'static,
    ) -> Result<Outcome> {
        let Self {
            listener,
            gateway,
            group_check_interval,
            indexes,
            sources,
            mut indexer,
            store,
            ..
        } = self;
        let progress = progress::show(store, indexer.streams());
        let stop = stop.shared();
        tokio::select! {
            served = mcp3_gateway::http::serve(gateway.clone(), listener, stop.clone()) => served?,
            () = indexer.run(), if indexes => {}
            () = progress => {}
            () = sources.maintain() => {}
            () = gateway.maintain_groups(group_check_interval) => {}
            () = stop.then(|()| tokio::time::sleep(DRAIN)) => tracing::warn!("stopping with requests still open"),
        }
        Ok(Outcome::Success)
    }
}

/// A file that cannot be read is a mistake to correct. A server that is down is retried meanwhile.
async fn load_token_lists(sources: &Sources) -> Result<()> {
    for (list, loaded) in sources.load_token_lists().await {
        match loaded {
            Ok(0) => tracing::warn!("{list} has no token on its chain"),
            Ok(_) => {}
            Err(cause) if list.is_remote() => {
                tracing::warn!("cannot read {list}: {cause}; it will be tried again")
            }
            Err(cause) => bail!("cannot read {list}: {cause}"),
        }
    }
    for chain in sources.chains() {
        if chain.tokens.is_empty()
            && chain.token_lists.is_empty()
            && chain.nfts.is_empty()
            && chain.governors.is_empty()
        {
            tracing::warn!(
                "chain {} has no presets and no --token, --token-list, --nft or --governor, so its context will be thin",
                chain.id()
            );
        }
    }
    Ok(())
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
