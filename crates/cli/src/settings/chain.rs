//! From one chain's settings to its nodes, its registries and their followers.

use std::time::Duration;

use anyhow::Result;
use mcp3_dmcp::{DEFAULT_REGISTRY, Registry};
use mcp3_indexer::{
    Allowlist, IndexError,
    follow::{self, Follower, RegistryLogs, Watch, look_up},
};
use mcp3_net::rpc::{At, ConnectError, Fault, Rpc, RpcError};
use mcp3_sources::Chain;
use mcp3_store::Store;

use super::{ChainConfig, Contract};

/// A configured chain, with its nodes and its registries.
#[derive(Clone)]
pub(crate) struct Connected<'a> {
    pub(crate) config: &'a ChainConfig,
    pub(crate) rpc: Rpc,
    pub(super) registries: Vec<Contract>,
    /// No node has answered, so its contracts are only taken to be there.
    pub(crate) is_down: bool,
}

impl ChainConfig {
    /// A registry that is named must exist. With none named, the default one serves if it does.
    pub(crate) async fn connect(&self) -> Result<Connected<'_>> {
        self.confirm(self.limited(Rpc::connect(&self.rpc_urls, self.chain_id).await?)).await
    }

    /// [`connect`](Self::connect), for nodes that are known already.
    pub(crate) async fn confirm(&self, rpc: Rpc) -> Result<Connected<'_>> {
        let mut registries: Vec<Contract> = Vec::new();
        for contract in self.wanted_registries() {
            let registry = Registry { chain_id: rpc.chain_id(), address: contract.address };
            match look_up(&rpc, registry, "", At::Latest).await {
                Ok(_) if registries.iter().any(|known| known.address == contract.address) => {}
                Ok(_) => registries.push(contract),
                Err(IndexError::NoRegistry(..)) if self.registries.is_empty() => {}
                Err(error) => return Err(error.into()),
            }
        }
        Ok(self.with_registries(rpc, registries))
    }

    pub(crate) fn with_registries(&self, rpc: Rpc, registries: Vec<Contract>) -> Connected<'_> {
        Connected { config: self, rpc, registries, is_down: false }
    }

    /// The chain as it is configured, while its nodes are down.
    pub(crate) fn assume(&self, chain_id: u64) -> Result<Connected<'_>> {
        let rpc = self.limited(Rpc::lazy(&self.rpc_urls, chain_id)?);
        Ok(Connected { config: self, rpc, registries: self.wanted_registries(), is_down: true })
    }

    /// `rpc`, with this chain's limit on the age of a head.
    pub(crate) fn limited(&self, rpc: Rpc) -> Rpc {
        if let Some(seconds) = self.max_head_age {
            rpc.set_max_head_age(Duration::from_secs(seconds.into()));
        }
        rpc
    }

    pub(crate) fn wanted_registries(&self) -> Vec<Contract> {
        if self.registries.is_empty() {
            vec![DEFAULT_REGISTRY.into()]
        } else {
            self.registries.clone()
        }
    }

    pub(crate) fn follow_options(&self, chain_id: u64) -> follow::Options {
        let mut options = follow::Options::for_chain(chain_id);
        if let Some(millis) = self.poll_interval_ms {
            options.poll_interval = Duration::from_millis(millis.get().into());
        }
        options.log_calls_per_day = self.log_calls_per_day.unwrap_or(options.log_calls_per_day);
        options.confirmations = self.confirmations;
        options.subscribe = self.subscribe.unwrap_or(true);
        options.ws_url = self.ws_url.clone();
        options
    }
}

/// The node's failure behind `error`, if waiting may mend it. Anything else is a mistake in the settings.
pub(crate) fn outage(error: &anyhow::Error) -> Option<&RpcError> {
    let cause = match (error.downcast_ref(), error.downcast_ref(), error.downcast_ref()) {
        (Some(ConnectError::Node(cause)), ..) | (_, Some(IndexError::Rpc(cause)), _) => cause,
        (.., cause) => cause?,
    };
    (!matches!(cause.fault, Fault::WrongChain { .. })).then_some(cause)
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
    pub(crate) async fn recall_registry(&mut self, store: &Store) -> Result<()> {
        let default = Registry { chain_id: self.rpc.chain_id(), address: DEFAULT_REGISTRY };
        if self.registries.is_empty() && store.registries().await?.contains(&default) {
            self.registries.push(DEFAULT_REGISTRY.into());
        }
        Ok(())
    }

    /// One follower for each registry, and for each contract of `context` that is indexed.
    pub(super) async fn followers(
        &self,
        context: &Chain,
        store: &Store,
        allowlist: &Allowlist,
    ) -> Vec<Follower> {
        let watch = Watch::new(self.rpc.clone(), self.config.follow_options(self.rpc.chain_id()));
        let mut followers = Vec::new();
        for (registry, contract) in self.registries().zip(&self.registries) {
            let logs = RegistryLogs::new(registry, allowlist.clone());
            followers.push(Follower::new(store.clone(), watch.clone(), logs, contract.from_block));
        }
        for (logs, from_block) in context.followed().await {
            followers.push(Follower::new(store.clone(), watch.clone(), logs, from_block));
        }
        followers
    }
}
