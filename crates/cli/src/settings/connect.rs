//! From settings to the things that they name.

use std::{
    collections::HashSet,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use anyhow::{Context, Result, anyhow, bail, ensure};
use futures::future::join_all;
use mcp3_dmcp::Registry;
use mcp3_indexer::{
    Allowlist, Indexer, catalog::Catalog, fetch::Fetcher, follow::Follower, vouch::Vouchers,
};
use mcp3_ipfs::{
    Kubo,
    pin::{PinTarget, PinningService},
    source::{Gateway, Sources},
};
use mcp3_net::{AddressRule, Http, origin};
use mcp3_sources::Chain;
use mcp3_store::Store;

use super::{ChainConfig, Config, Connected, outage, secret, values::Publisher};
use crate::files;

pub(crate) const DATABASE_FILE: &str = "mcp3.db";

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
            None => {
                let url = self.database_url.as_deref().unwrap_or_default();
                Ok(match Store::file_of(url) {
                    Some(file) => Store::open_file(&files::expand_home(file.into())).await?,
                    None => Store::open_url(url).await?,
                })
            }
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
        let mut chains = Vec::new();
        for (chain, attempt) in self.chains.iter().zip(attempts) {
            chains.push(match (attempt, chain.chain_id) {
                (Err(error), Some(id)) if some_chain_is_up && outage(&error).is_some() => {
                    tracing::warn!("chain {id} is down, and will be tried again: {error}");
                    chain.assume(id)?
                }
                (attempt, _) => attempt?,
            });
        }
        Self::require_distinct(&chains)?;
        Ok(chains)
    }

    pub(crate) fn require_distinct<'a, 'b: 'a>(
        chains: impl IntoIterator<Item = &'a Connected<'b>>,
    ) -> Result<()> {
        let mut seen = HashSet::new();
        for id in chains.into_iter().map(|chain| chain.rpc.chain_id()) {
            ensure!(
                seen.insert(id),
                "chain {id} is configured twice; list all of its nodes under one [[chains]]"
            );
        }
        Ok(())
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
        let mut accounts = Vec::new();
        let mut names = Vec::new();
        for publisher in self.allowed_publishers.clone() {
            match publisher {
                Publisher::Account(account) => accounts.push(account),
                Publisher::Name(name) => names.push(name),
            }
        }
        let new = || Allowlist::new(&accounts, self.allowlist_only).with_names(&names);
        Ok(self.allowlist.get_or_init(new).clone())
    }

    fn recheck_interval(&self) -> Duration {
        Duration::from_secs(self.recheck_interval.map_or(3600, |seconds| seconds.get().into()))
    }

    /// Those that ask ENS through `sources`.
    pub(crate) fn vouchers(
        &self,
        store: &Store,
        sources: Arc<mcp3_sources::Sources>,
    ) -> Result<Vouchers> {
        Ok(Vouchers::new(self.guarded()?, self.recheck_interval(), store.usage())
            .with_names(sources))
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

    /// Those of `chain`, without the contracts of sources that are disabled.
    pub(crate) async fn followers(
        &self,
        chain: &Connected<'_>,
        context: &Chain,
        store: &Store,
    ) -> Result<Vec<Follower>> {
        let mut followers = chain.followers(context, store, &self.allowlist()?).await;
        followers.retain(|follower| {
            let source = follower.stream().kind().split('-').next();
            !self.disabled_sources.iter().any(|name| Some(name.as_str()) == source)
        });
        Ok(followers)
    }

    pub(crate) fn indexer(&self, store: &Store, followers: Vec<Follower>) -> Result<Indexer> {
        let recheck = self.recheck_interval();
        let fetcher = self.fetcher(store)?;
        Ok(Indexer::new(fetcher, followers, self.pin_targets()?, self.allowlist()?, recheck))
    }
}
