//! From settings to the things that they name.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, ensure};
use mcp3_dmcp::{DEFAULT_REGISTRY, Registry};
use mcp3_indexer::{
    Allowlist, IndexError, Indexer,
    catalog::Catalog,
    fetch::Fetcher,
    follow::{self, Follower, RegistryLogs, look_up},
};
use mcp3_ipfs::{
    Kubo,
    pin::{PinTarget, PinningService},
    source::{Gateway, Sources},
};
use mcp3_mettle::{Issuer, IssuerKey};
use mcp3_net::{
    AddressRule, Http, origin,
    rpc::{At, Rpc},
};
use mcp3_store::Store;

use super::{ChainConfig, Config, Contract};
use crate::files;

/// A configured chain whose nodes have answered and whose registries exist.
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

    fn followers(&self, store: &Store, allowlist: &Allowlist) -> impl Iterator<Item = Follower> {
        self.registries().zip(&self.registries).map(|(registry, contract)| {
            let mut options = follow::Options::default();
            options.from_block = contract.from_block;
            options.confirmations = self.config.confirmations;
            if let Some(millis) = self.config.poll_interval_ms {
                options.poll_interval = Duration::from_millis(millis.get().into());
            }
            Follower::new(
                store.clone(),
                self.rpc.clone(),
                RegistryLogs::new(registry, allowlist.clone()),
                options,
            )
        })
    }
}

impl ChainConfig {
    /// A registry that is named must exist. With none named, the default one serves if it does.
    async fn connect(&self) -> Result<Connected<'_>> {
        let rpc = Rpc::connect(&self.rpc_urls, self.chain_id).await?;
        let default = [Contract { address: DEFAULT_REGISTRY, from_block: None }];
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
}

impl Config {
    pub(crate) fn data_dir(&self) -> &Path {
        self.data_dir.as_deref().unwrap_or(Path::new(".mcp3"))
    }

    /// The SQLite file, unless another database is named.
    pub(crate) fn database_file(&self) -> Option<PathBuf> {
        self.database_url.is_none().then(|| self.data_dir().join("mcp3.db"))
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

    /// Connects to every chain. Nothing is written, so a mistake here leaves nothing behind.
    pub(crate) async fn connect(&self) -> Result<Vec<Connected<'_>>> {
        let chains =
            futures::future::try_join_all(self.chains.iter().map(ChainConfig::connect)).await?;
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
        match chains.first() {
            Some(first) if chains.iter().all(|chain| chain.registries.is_empty()) => {
                let default =
                    Registry { chain_id: first.rpc.chain_id(), address: DEFAULT_REGISTRY };
                Err(IndexError::NoRegistry(default, "the default address has no code").into())
            }
            _ => Ok(chains),
        }
    }

    pub(crate) fn fetcher(&self, store: &Store) -> Result<Fetcher> {
        let (trusted, guarded) =
            (Http::trusted()?, Http::guarded(AddressRule::allowing(self.allow_private.clone()))?);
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
            let token = std::env::var(variable)
                .ok()
                .map(|token| token.trim().to_owned())
                .filter(|token| !token.is_empty());
            let token = token.with_context(|| {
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
        Ok(new(self.fetcher(store)?, registries, nodes).with_allowlist(self.allowlist()?))
    }

    /// Fails unless the IPFS daemon answers, if one is configured.
    pub(crate) async fn check_ipfs_api(&self) -> Result<()> {
        let Some(url) = &self.ipfs_api else { return Ok(()) };
        let version = Kubo::new(url.clone(), Http::trusted()?).version().await;
        version
            .map(drop)
            .map_err(|cause| anyhow!("the IPFS daemon at {} does not answer: {cause}", origin(url)))
    }

    pub(crate) fn indexer(&self, store: &Store, chains: &[Connected<'_>]) -> Result<Indexer> {
        let allowlist = self.allowlist()?;
        let followers =
            chains.iter().flat_map(|chain| chain.followers(store, &allowlist)).collect();
        let recheck =
            Duration::from_secs(self.recheck_interval.map_or(3600, |seconds| seconds.get().into()));
        Ok(Indexer::new(self.fetcher(store)?, followers, self.pin_targets()?, allowlist, recheck))
    }

    pub(crate) fn issuers(&self) -> Result<Vec<Issuer>> {
        self.mettle_issuers
            .iter()
            .map(|issuer| Ok(Issuer::new(issuer.name.clone(), issuer_key(&issuer.key_file)?)))
            .collect()
    }
}

pub(crate) fn issuer_key(path: &Path) -> Result<IssuerKey> {
    IssuerKey::from_pem(&files::read_text(path)?)
        .with_context(|| format!("cannot use the key in {}", path.display()))
}
