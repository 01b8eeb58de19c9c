//! From settings to the sources of context.

use std::{collections::HashSet, path::Path, time::Duration};

use alloy_primitives::Address;
use anyhow::{Context, Result, bail};
use futures::future::join_all;
use mcp3_mettle::{Issuer, IssuerKey};
use mcp3_net::{
    Http,
    rpc::{Rpc, is_development_chain},
};
use mcp3_sources::{Chain, Options, Sources, TokenList};
use mcp3_store::Store;

use super::{ChainConfig, Config, Connected, GroupConfig, file::ListPlace};
use crate::files;

const BLOCKSCOUT_API: &str = "https://api.blockscout.com";
const BLOCKSCOUT_KEY: &str = "MCP3_BLOCKSCOUT_KEY";
const NEYNAR_API: &str = "https://api.neynar.com";

/// The value of a variable that holds a key, unless it is blank.
pub(crate) fn secret(variable: &str) -> Option<String> {
    std::env::var(variable).ok().map(|key| key.trim().to_owned()).filter(|key| !key.is_empty())
}

pub(crate) fn issuer_key(path: &Path) -> Result<IssuerKey> {
    let text = files::read_text(path)?;
    // A saved /.well-known/vcp-keys stands for its active key.
    let published = mcp3_input::json::parse(text.as_bytes()).unwrap_or_default();
    IssuerKey::from_pem(published["public_key_pem"].as_str().unwrap_or(&text))
        .with_context(|| format!("cannot use the key in {}", path.display()))
}

fn unique<T: Copy>(items: &[T], address: impl Fn(&T) -> Address) -> Vec<T> {
    let mut seen = HashSet::new();
    items.iter().filter(|item| seen.insert(address(item))).copied().collect()
}

fn configured(config: &ChainConfig, rpc: Rpc) -> Chain {
    let mut chain = Chain::new(rpc);
    chain.native_symbol = config.native_symbol.clone();
    chain.tokens = config.tokens.clone();
    chain.token_lists = config
        .token_lists
        .iter()
        .cloned()
        .map(|place| match place {
            ListPlace::File(path) => TokenList::file(path),
            ListPlace::Url(url) => TokenList::url(url),
        })
        .collect();
    chain.nfts = unique(&config.nfts, |nft| nft.address);
    chain.governors = unique(&config.governors, |governor| governor.address);
    chain.ens_registry = config.ens_registry;
    chain.ens_universal_resolver = config.ens_universal_resolver;
    chain.ens_chain = config.ens_chain;
    chain.eas = config.eas;
    chain.attesters = config.attesters.clone();
    chain.farcaster_id_registry = config.farcaster_id_registry;
    chain.delegate_registry = config.delegate_registry.unwrap_or(chain.delegate_registry);
    let is_hosted = secret(BLOCKSCOUT_KEY).is_some() && !is_development_chain(chain.id());
    let hosted = format!("{BLOCKSCOUT_API}/{}", chain.id()).parse().ok().filter(|_| is_hosted);
    chain.blockscout_api = config.blockscout_api.clone().or(hosted);
    chain.easscan_api = config.easscan_api.clone();
    chain
}

impl Config {
    /// The contracts that context is read from, for each of `chains`.
    pub(crate) async fn context_chains(&self, chains: &[Connected<'_>]) -> Vec<Chain> {
        let context = async |chain: &Connected<'_>| {
            if !chain.is_down {
                return self.context_chain(chain.config, chain.rpc.clone()).await;
            }
            self.assumed(chain)
        };
        let mut contexts = join_all(chains.iter().map(context)).await;
        for (context, chain) in contexts.iter_mut().zip(chains) {
            context.verify_state = chain.config.verify_state.unwrap_or(self.verify_state);
            if context.verify_state && chain.config.rpc_urls.len() < 2 {
                tracing::warn!(
                    "verify_state: chain {} has one node, which could make up a header too; add another provider to rpc_urls",
                    context.id()
                );
            }
        }
        contexts
    }

    /// For a command that reads no context. It costs no call until a name is asked for.
    pub(crate) fn vouchers_on(
        &self,
        chains: &[Connected<'_>],
        store: &Store,
    ) -> Result<mcp3_indexer::vouch::Vouchers> {
        let assumed: Vec<_> = chains.iter().map(|chain| self.assumed(chain)).collect();
        let mut options = Options::default();
        options.disabled.clone_from(&self.disabled_sources);
        self.vouchers(store, self.sources(&assumed, store, options)?.into())
    }

    /// Its contracts, with the presets taken to be there.
    fn assumed(&self, chain: &Connected<'_>) -> Chain {
        let mut context = configured(chain.config, chain.rpc.clone());
        if self.uses_presets() {
            context.assume_presets();
        }
        context
    }

    /// The contracts of one chain: those that are configured, and then the presets.
    pub(crate) async fn context_chain(&self, config: &ChainConfig, rpc: Rpc) -> Chain {
        let mut chain = configured(config, rpc);
        if self.uses_presets() {
            chain.add_presets().await;
        }
        chain
    }

    /// Hands to the index those presets that the settings, a group or an earlier run call for.
    pub(crate) async fn choose_what_to_index(
        &self,
        chains: &[Connected<'_>],
        context: &mut [Chain],
        store: &Store,
    ) -> Result<()> {
        let first = context.first().map(Chain::id);
        for (chain, context) in chains.iter().zip(context) {
            match chain.config.index_presets {
                Some(true) => context.on_demand.clear(),
                Some(false) => {}
                None => {
                    context.resume_indexing(store).await?;
                    // A group must be able to tell that an account has no attestation.
                    let is_here =
                        |group: &&GroupConfig| group.chain_id.or(first) == Some(context.id());
                    if self.groups.iter().filter(is_here).any(|group| group.attester.is_some()) {
                        let eas = context.eas.map(|eas| eas.address);
                        context.on_demand.retain(|&address| Some(address) != eas);
                    }
                }
            }
        }
        Ok(())
    }

    fn uses_presets(&self) -> bool {
        self.presets.unwrap_or(true)
    }

    pub(crate) fn source_options(&self, first_chain: Option<u64>) -> Result<Options> {
        let names = [&Sources::NAMES[..], &Sources::FINDERS].concat();
        if let Some(unknown) = self.disabled_sources.iter().find(|it| !names.contains(&it.as_str()))
        {
            bail!(
                "disabled_sources: there is no source {unknown:?}; the sources are {}",
                names.join(", ")
            );
        }
        let mut options = Options::default();
        options.disabled.clone_from(&self.disabled_sources);
        options.issuers.extend(self.sample_issuer.clone());
        for issuer in &self.mettle_issuers {
            let key = issuer_key(&issuer.key_file)?;
            options.status_urls.extend(issuer.status_url.clone().map(|url| (key.clone(), url)));
            options.issuers.push(Issuer::new(issuer.name.clone(), key));
        }
        (options.snapshot_hub, options.snapshot_key) =
            (self.snapshot_hub.clone(), secret("MCP3_SNAPSHOT_KEY"));
        (options.lens_api, options.farcaster_hub) =
            (self.lens_api.clone(), self.farcaster_hub.clone());
        options.neynar = match (secret("MCP3_NEYNAR_KEY"), &self.neynar_api) {
            (Some(key), url) => Some((url.clone().map_or_else(|| NEYNAR_API.parse(), Ok)?, key)),
            (None, Some(_)) => bail!("neynar_api needs its key in MCP3_NEYNAR_KEY"),
            (None, None) => None,
        };
        options.blockscout_key = secret(BLOCKSCOUT_KEY);
        if let Some(megabytes) = self.discovery.memory_mb {
            options.discovery_memory = u64::from(megabytes.get()) << 20;
        }
        options.deadline = self
            .source_timeout_ms
            .map_or(options.deadline, |millis| Duration::from_millis(millis.get().into()));
        options.service_cache = self
            .service_cache
            .map_or(options.service_cache, |seconds| Duration::from_secs(seconds.into()));
        if let Some(chain_id) = first_chain.filter(|_| self.uses_presets()) {
            options.add_presets(chain_id);
        }
        Ok(options)
    }

    pub(crate) fn sources(
        &self,
        chains: &[Chain],
        store: &Store,
        options: Options,
    ) -> Result<Sources> {
        Ok(Sources::new(chains.to_vec(), store.clone(), Http::trusted()?, self.guarded()?, options))
    }
}
