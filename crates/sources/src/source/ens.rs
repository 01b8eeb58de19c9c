//! The ENS primary name.

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::sol;
use async_trait::async_trait;
use mcp3_mco::Scope;

use super::{Findings, Query, Source, SourceError};
use crate::view::View;

sol! {
    function resolver(bytes32 node) returns (address);
    function name(bytes32 node) returns (string);
    function addr(bytes32 node) returns (address);
}

pub(crate) struct Ens;

#[async_trait]
impl Source for Ens {
    fn name(&self) -> &'static str {
        "ens"
    }

    fn scope(&self) -> Scope {
        Scope::Profile
    }

    async fn read(&self, query: &Query<'_>) -> Result<Findings, SourceError> {
        let Some(registry) = query.chain.ens_registry else { return Ok(Findings::default()) };
        let name = primary_name(query.view().await?, registry, query.account).await?;
        Ok(Findings::default().with("ens", name))
    }
}

/// Anyone can claim any name in their reverse record, so it counts only if it resolves back.
async fn primary_name(
    view: &View,
    registry: Address,
    account: Address,
) -> Result<Option<String>, SourceError> {
    let node = namehash(&format!("{}.addr.reverse", alloy_primitives::hex::encode(account)));
    let resolver = resolver_of(view, registry, node).await?;
    let Some(name) = view.call(resolver, nameCall { node }).await? else { return Ok(None) };
    if name.is_empty() || mcp3_input::label::clean(&name, 255) != name {
        return Ok(None);
    }
    let node = namehash(&name);
    let resolver = resolver_of(view, registry, node).await?;
    Ok((view.call(resolver, addrCall { node }).await? == Some(account)).then_some(name))
}

async fn resolver_of(view: &View, registry: Address, node: B256) -> Result<Address, SourceError> {
    view.call(registry, resolverCall { node })
        .await?
        .ok_or(SourceError::Unreadable("the ENS registry does not answer"))
}

fn namehash(name: &str) -> B256 {
    name.rsplit('.')
        .fold(B256::ZERO, |parent, label| keccak256([parent, keccak256(label)].concat()))
}
