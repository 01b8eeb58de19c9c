//! The gateway and the indexer for one state of the chains. When that changes they are built anew.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, bail};
use mcp3_gateway::{Gateway, Options, SigningKey};
use mcp3_indexer::Indexer;
use mcp3_sources::{Chain, Sources};
use mcp3_store::{Store, Stream};

use super::chains::{Chains, save_heads};
use crate::{
    progress,
    settings::{Config, Connected},
};

/// What stays the same for as long as the process runs.
pub(super) struct Parts<'a> {
    pub(super) config: &'a Config,
    pub(super) store: Store,
    pub(super) key: SigningKey,
    pub(super) options: Options,
}

pub(super) struct Stack {
    pub(super) gateway: Arc<Gateway>,
    pub(super) indexer: Indexer,
    sources: Arc<Sources>,
}

impl Stack {
    /// `context` has the contracts of as many of the first chains as have been read already.
    pub(super) async fn build(
        parts: &Parts<'_>,
        chains: &Chains<'_>,
        mut context: Vec<Chain>,
    ) -> Result<Self> {
        let Parts { config, store, key, options } = parts;
        let connected = chains.identified();
        context.extend(config.context_chains(&connected[context.len()..]).await);
        config.choose_what_to_index(&connected, &mut context, store).await?;
        let source_options = config.source_options(context.first().map(Chain::id))?;
        let sources = Arc::new(config.sources(&context, store, source_options)?);
        load_token_lists(&sources).await?;

        let mut options = options.clone();
        let mut followers = Vec::new();
        for (chain, context) in connected.iter().zip(&context) {
            if chain.is_down {
                options.streams.extend(chain.registries().map(Stream::from));
            } else {
                let own = config.followers(chain, context, store).await?;
                options.streams.extend(own.iter().map(|follower| follower.stream()));
                followers.extend(own);
            }
        }
        let vouchers = config.vouchers(store, sources.clone())?;
        let indexer = config.indexer(store, followers)?.with_vouchers(vouchers.clone());
        options.pin_targets = indexer.pin_targets().into();
        options.awaits_chain = chains.lacks_an_id();
        if !options.awaits_chain {
            options.groups = config.group_rules(&context)?;
        }

        let registries: Vec<_> = connected.iter().flat_map(Connected::registries).collect();
        if registries.is_empty() && !options.awaits_chain {
            tracing::warn!(
                "no registry is deployed at the default address and none is configured, so no schema will resolve"
            );
        }
        let catalog = config.catalog(store, registries, &connected, false)?.with_vouchers(vouchers);
        let gateway = Gateway::with_signing_key(
            store.clone(),
            catalog,
            sources.clone(),
            key.clone(),
            options,
        );
        Ok(Self { gateway: Arc::new(gateway), indexer, sources })
    }

    /// Does everything that no request asks for, until it is dropped.
    pub(super) async fn work(&mut self, Parts { config, store, .. }: &Parts<'_>) {
        let group_check = config.group_check_interval.map_or(60, |seconds| seconds.get().into());
        let nodes = self.sources.chains().iter().map(|chain| chain.rpc.clone()).collect();
        let progress = progress::show(store.clone(), self.indexer.streams());
        tokio::select! {
            () = self.indexer.run(), if !config.no_index => {}
            () = progress => {}
            () = self.sources.maintain() => {}
            () = self.gateway.maintain_groups(Duration::from_secs(group_check)) => {}
            () = save_heads(store, nodes) => {}
        }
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
