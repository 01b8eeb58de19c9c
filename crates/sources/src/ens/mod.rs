//! ENS in both directions: through the Universal Resolver where there is one, and else the registry.

mod ccip;
mod registry;
mod universal;

use alloy_primitives::Address;
use mcp3_facts::contracts::{EnsName, namehash};
use mcp3_net::Http;

use crate::{Chain, error::SourceError, view::View};

/// Ethereum's coin type (SLIP-44).
const ETHER: u64 = 60;

/// Where the names of one chain's accounts are.
#[derive(Clone, Copy)]
pub(crate) struct Ens<'a> {
    /// The chain that holds them.
    pub(crate) home: &'a Chain,
    coin_type: u64,
    guarded: &'a Http,
}

impl<'a> Ens<'a> {
    /// A name that is set for Ethereum does not carry over to another chain (ENSIP-19), so those are
    /// asked for by their own coin type, which only the Universal Resolver knows.
    pub(crate) fn of(chain: &'a Chain, chains: &'a [Chain], guarded: &'a Http) -> Option<Self> {
        if chain.ens_universal_resolver.or(chain.ens_registry).is_some() {
            return Some(Self { home: chain, coin_type: ETHER, guarded });
        }
        let home = chains.iter().find(|home| {
            Some(home.id()) == chain.ens_chain && home.ens_universal_resolver.is_some()
        })?;
        (chain.id() < 1 << 31).then(|| Self { home, coin_type: 1 << 31 | chain.id(), guarded })
    }

    /// The primary name of `account`. Anyone can claim any name, so it counts only if it resolves
    /// back to the account, and only in normalised form: another form can look like someone else's.
    pub(crate) async fn primary_name(
        self,
        view: &View,
        account: Address,
    ) -> Result<Option<String>, SourceError> {
        let claimed = match (self.home.ens_universal_resolver, self.home.ens_registry) {
            (Some(resolver), _) => universal::primary_name(view, self, resolver, account).await?,
            (None, Some(registry)) => registry::primary_name(view, self, registry, account).await?,
            (None, None) => None,
        };
        let Some(claimed) = claimed else { return Ok(None) };
        Ok(normalize(&claimed).await.is_ok_and(|name| name.as_str() == claimed).then_some(claimed))
    }

    /// The address of `name`, if it has one.
    pub(crate) async fn address(
        self,
        view: &View,
        name: &EnsName,
    ) -> Result<Option<Address>, SourceError> {
        let address = match (self.home.ens_universal_resolver, self.home.ens_registry) {
            (Some(resolver), _) => universal::address(view, self, resolver, name).await?,
            (None, Some(registry)) => {
                registry::address(view, self, registry, namehash(name.as_str())).await?
            }
            (None, None) => None,
        };
        Ok(address.filter(|address| !address.is_zero()))
    }
}

/// [`EnsName::normalize`], off the async threads where that may be slow.
pub(crate) async fn normalize(text: &str) -> Result<EnsName, String> {
    if let Some(name) = EnsName::plain(text) {
        return Ok(name);
    }
    let text = text.to_owned();
    let normalized = tokio::task::spawn_blocking(move || EnsName::normalize(&text)).await;
    normalized.unwrap_or_else(|_| Err("it cannot be normalised".into()))
}
