//! From settings to the things that they name.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use futures::future::join_all;
use mcp3_dmcp::{DEFAULT_REGISTRY, Registry};
use mcp3_indexer::{
    Allowlist, IndexError, Indexer,
    catalog::Catalog,
    fetch::Fetcher,
    follow::{self, Follower, RegistryLogs, Watch, look_up},
};
use mcp3_ipfs::{
    Kubo,
    pin::{PinTarget, PinningService},
    source::{Gateway, Sources},
};
use mcp3_net::{
    AddressRule, Http, origin,
    rpc::{At, ConnectError, Fault, Rpc},
};
use mcp3_sources::Chain;
use mcp3_store::Store;

use super::{ChainConfig, Config, Contract, secret};
use crate::files;

pub(crate) const DATABASE_FILE: &str = "mcp3.db";

/// A configured chain, with its nodes and its registries.
pub(crate) struct Connected<'a> {
    pub(crate) config: &'a ChainConfig,
    pub(crate) rpc: Rpc,
    registries: Vec<Contract>,
}

impl Connected<'_> {
    pub(crate) fn registries(&self) -> impl Iterator<Item = Registry> {
        self.registries
            .iter()
            .map(|contract| Registry { chain_id: self.rpc.chain_id(), address: contract.address })
    }

    /// Fails when none of `chains` has a registry.
    pub(crate) fn require_registry(chains: &[Self]) -> Result<()> {
        match chains.first() {
            Some(first) if chains.iter().all(|chain| chain.registries.is_empty()) => {
                let default =
                    Registry { chain_id: first.rpc.chain_id(), address: DEFAULT_REGISTRY };
                Err(IndexError::NoRegistry(default, "the default address has no code").into())
            }
            _ => Ok(()),
        }
    }

    /// Follows the default registry after all if `store` has followed it before: a registry cannot go
    /// away, so it is the node that is behind.
    async fn recall_registry(&mut self, store: &Store) -> Result<()> {
        let default = Registry { chain_id: self.rpc.chain_id(), address: DEFAULT_REGISTRY };
        if self.registries.is_empty() && store.registries().await?.contains(&default) {
            self.registries.push(DEFAULT_REGISTRY.into());
        }
        Ok(())
    }

    async fn followers(
        &self,
        context: &Chain,
        store: &Store,
        allowlist: &Allowlist,
    ) -> Vec<Follower> {
        let mut options = follow::Options::default();
        let configured =
            self.config.poll_interval_ms.map(|millis| Duration::from_millis(millis.get().into()));
        options.poll_interval =
            configured.or(context.preset_poll_interval()).unwrap_or(options.poll_interval);
        options.confirmations = self.config.confirmations;
        (options.subscribe, options.ws_url) =
            (self.config.subscribe.unwrap_or(true), self.config.ws_url.clone());
        let watch = Watch::new(self.rpc.clone(), options);

        let registries = self.registries().zip(&self.registries).map(|(registry, contract)| {
            Follower::new(
                store.clone(),
                watch.clone(),
                RegistryLogs::new(registry, allowlist.clone()),
                contract.from_block,
            )
        });
        let others = context.followed().await.into_iter().map(|(logs, from_block)| {
            Follower::new(store.clone(), watch.clone(), logs, from_block)
        });
        registries.chain(others).collect()
    }
}

impl ChainConfig {
    /// A registry that is named must exist. With none named, the default one serves if it does.
    async fn connect(&self) -> Result<Connected<'_>> {
        let rpc = Rpc::connect(&self.rpc_urls, self.chain_id).await?;
        let default = [Contract::from(DEFAULT_REGISTRY)];
        let mut registries: Vec<Contract> = Vec::new();
        for &contract in if self.registries.is_empty() { &default[..] } else { &self.registries } {
            match look_up(
                &rpc,
                Registry { chain_id: rpc.chain_id(), address: contract.address },
                "",
                At::Latest,
            )
            .await
            {
                Ok(_) if registries.iter().any(|known| known.address == contract.address) => {}
                Ok(_) => registries.push(contract),
                Err(IndexError::NoRegistry(..)) if self.registries.is_empty() => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(Connected { config: self, rpc, registries })
    }

    /// The chain as it is configured, if `error` is an outage and the chain's id is known.
    fn despite(&self, error: anyhow::Error) -> Result<Connected<'_>> {
        let outage = match (error.downcast_ref(), error.downcast_ref()) {
            (Some(ConnectError::Node(cause)), _) | (_, Some(IndexError::Rpc(cause))) => {
                !matches!(cause.fault, Fault::WrongChain { .. })
            }
            _ => false,
        };
        let Some(chain_id) = self.chain_id.filter(|_| outage) else { return Err(error) };
        tracing::warn!("chain {chain_id} is down, and will be tried again: {error}");
        let mut registries = self.registries.clone();
        registries.extend(registries.is_empty().then(|| Contract::from(DEFAULT_REGISTRY)));
        Ok(Connected { config: self, rpc: Rpc::lazy(&self.rpc_urls, chain_id)?, registries })
    }
}

impl Config {
    pub(crate) fn data_dir(&self) -> &Path {
        self.data_dir.as_deref().unwrap_or(Path::new(".mcp3"))
    }

    /// The SQLite file, unless another database is named.
    pub(crate) fn database_file(&self) -> Option<PathBuf> {
        self.database_url.is_none().then(|| self.data_dir().join(DATABASE_FILE))
    }

    pub(crate) async fn store(&self) -> Result<Store> {
        match self.database_file() {
            Some(file) => {
                files::private_folder(self.data_dir())?;
                Ok(Store::open_file(&file).await?)
            }
            None => Ok(Store::open_url(self.database_url.as_deref().unwrap_or_default()).await?),
        }
    }

    /// [`store`](Self::store), for a command that a mistyped folder must not send to a new database.
    pub(crate) async fn existing_store(&self) -> Result<Store> {
        if let Some(file) = self.database_file().filter(|file| !file.exists()) {
            bail!(
                "there is no database at {}; pass the gateway's --data-dir or --database-url",
                file.display()
            );
        }
        self.store().await
    }

    /// Connects to every chain; one that is down does not stop the others. Nothing is written, so a
    /// mistake here leaves nothing behind.
    pub(crate) async fn connect(&self) -> Result<Vec<Connected<'_>>> {
        let attempts = join_all(self.chains.iter().map(ChainConfig::connect)).await;
        let some_chain_is_up = attempts.iter().any(Result::is_ok);
        let chains = self.chains.iter().zip(attempts).map(|(chain, attempt)| match attempt {
            Err(error) if some_chain_is_up => chain.despite(error),
            attempt => attempt,
        });
        let chains = chains.collect::<Result<Vec<_>>>()?;
        for (index, chain) in chains.iter().enumerate() {
            let id = chain.rpc.chain_id();
            ensure!(
                chains[..index].iter().all(|earlier| earlier.rpc.chain_id() != id),
                "chain {id} is configured twice; list all of its nodes under one [[chains]]"
            );
        }
        Ok(chains)
    }

    /// [`connect`](Self::connect), for a command that has nothing to do without a registry.
    pub(crate) async fn connect_to_registries(&self) -> Result<Vec<Connected<'_>>> {
        let chains = self.connect().await?;
        Connected::require_registry(&chains).map(|()| chains)
    }

    /// The client for URLs that strangers choose.
    pub(crate) fn guarded(&self) -> Result<Http> {
        Ok(Http::guarded(AddressRule::allowing(self.allow_private.clone()))?)
    }

    pub(crate) fn fetcher(&self, store: &Store) -> Result<Fetcher> {
        let (trusted, guarded) = (Http::trusted()?, self.guarded()?);
        let mut sources = Sources::default();
        if let Some(url) = &self.ipfs_api {
            sources = sources.with(Kubo::new(url.clone(), trusted.clone()));
        }
        for url in &self.ipfs_gateways {
            sources = sources.with(Gateway::new(url.clone(), trusted.clone(), guarded.clone()));
        }
        Ok(Fetcher::new(store.clone(), &sources, guarded))
    }

    /// The daemon comes first, since the services fetch from it.
    pub(crate) fn pin_targets(&self) -> Result<Vec<Arc<dyn PinTarget>>> {
        let http = Http::trusted()?;
        let daemon = self.ipfs_api.clone().map(|url| Kubo::new(url, http.clone()));
        let mut targets =
            Vec::from_iter(daemon.clone().map(|daemon| Arc::new(daemon) as Arc<dyn PinTarget>));
        for service in &self.pinning_services {
            let variable = service.token_env.as_deref().unwrap_or("MCP3_PINNING_TOKEN");
            let token = secret(variable).with_context(|| {
                format!(
                    "the pinning service at {} needs its token in {variable}",
                    origin(&service.url)
                )
            })?;
            if daemon.is_none() {
                tracing::warn!(
                    "without --ipfs-api, {} can pin only what some other IPFS node offers",
                    origin(&service.url)
                );
            }
            targets.push(Arc::new(PinningService::new(
                service.url.clone(),
                token,
                http.clone(),
                daemon.clone(),
            )));
        }
        Ok(targets)
    }

    fn allowlist(&self) -> Result<Allowlist> {
        ensure!(
            !self.allowlist_only || !self.allowed_publishers.is_empty(),
            "--allowlist-only needs at least one --allow-publisher"
        );
        Ok(Allowlist::new(&self.allowed_publishers, self.allowlist_only))
    }

    pub(crate) fn catalog(
        &self,
        store: &Store,
        registries: Vec<Registry>,
        chains: &[Connected<'_>],
        direct: bool,
    ) -> Result<Catalog> {
        let new = if direct { Catalog::direct } else { Catalog::indexed };
        let nodes = chains.iter().map(|chain| chain.rpc.clone()).collect();
        let mut catalog = new(self.fetcher(store)?, registries, nodes);
        for chain in chains {
            for (registry, contract) in chain.registries().zip(&chain.registries) {
                catalog =
                    catalog.with_history(registry, contract.from_block, chain.config.confirmations);
            }
        }
        Ok(catalog.with_allowlist(self.allowlist()?))
    }

    /// Fails unless the IPFS daemon answers, if one is configured.
    pub(crate) async fn check_ipfs_api(&self) -> Result<()> {
        let Some(url) = &self.ipfs_api else { return Ok(()) };
        let version = Kubo::new(url.clone(), Http::trusted()?).version().await;
        version
            .map(drop)
            .map_err(|cause| anyhow!("the IPFS daemon at {} does not answer: {cause}", origin(url)))
    }

    /// The contracts that context is read from, for each of `chains`.
    pub(crate) async fn context_chains(&self, chains: &[Connected<'_>]) -> Vec<Chain> {
        join_all(chains.iter().map(|chain| self.context_chain(chain.config, chain.rpc.clone())))
            .await
    }

    pub(crate) async fn indexer(
        &self,
        store: &Store,
        chains: &mut [Connected<'_>],
        context: &[Chain],
    ) -> Result<Indexer> {
        let (allowlist, mut followers) = (self.allowlist()?, Vec::new());
        for (chain, context) in chains.iter_mut().zip(context) {
            chain.recall_registry(store).await?;
            followers.extend(chain.followers(context, store, &allowlist).await);
        }
        followers.retain(|follower| {
            !self.disabled_sources.iter().any(|name| name == follower.stream().kind())
        });
        let recheck =
            Duration::from_secs(self.recheck_interval.map_or(3600, |seconds| seconds.get().into()));
        Ok(Indexer::new(self.fetcher(store)?, followers, self.pin_targets()?, allowlist, recheck))
    }
}
