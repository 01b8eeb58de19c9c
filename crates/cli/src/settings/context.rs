//! From settings to the sources of context.

use std::{collections::HashSet, path::Path, time::Duration};

use alloy_primitives::Address;
use anyhow::{Context, Result, bail};
use mcp3_mettle::{Issuer, IssuerKey};
use mcp3_net::{Http, rpc::Rpc};
use mcp3_sources::{Chain, Options, Sources, TokenList};
use mcp3_store::Store;

use super::{ChainConfig, Config, file::ListPlace};
use crate::files;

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

impl Config {
    /// The contracts of one chain: those that are configured, and then the presets.
    pub(crate) async fn context_chain(&self, config: &ChainConfig, rpc: Rpc) -> Chain {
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
        (chain.ens_registry, chain.ens_universal_resolver, chain.ens_chain) =
            (config.ens_registry, config.ens_universal_resolver, config.ens_chain);
        (chain.eas, chain.attesters) = (config.eas, config.attesters.clone());
        chain.farcaster_id_registry = config.farcaster_id_registry;
        if self.uses_presets() {
            chain.add_presets().await;
        }
        chain
    }

    fn uses_presets(&self) -> bool {
        self.presets.unwrap_or(true)
    }

    pub(crate) fn source_options(&self, first_chain: Option<u64>) -> Result<Options> {
        if let Some(unknown) =
            self.disabled_sources.iter().find(|name| !Sources::NAMES.contains(&name.as_str()))
        {
            bail!(
                "disabled_sources: there is no source {unknown:?}; the sources are {}",
                Sources::NAMES.join(", ")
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
