//! Names through the ENS registry alone. Each name needs a resolver of its own: wildcards are the
//! Universal Resolver's job.

use alloy_primitives::{Address, B256, hex};
use alloy_sol_types::{SolCall, sol};
use futures::try_join;

use mcp3_facts::contracts::{namehash, require_no_record};

use super::{Ens, ccip};
use crate::{
    error::SourceError,
    view::{Call, Outcome, View},
};

sol! {
    function resolver(bytes32 node) returns (address);
    function name(bytes32 node) returns (string);
    function addr(bytes32 node) returns (address);
}

pub(super) async fn primary_name(
    view: &View,
    ens: Ens<'_>,
    registry: Address,
    account: Address,
) -> Result<Option<String>, SourceError> {
    let node = namehash(&format!("{}.addr.reverse", hex::encode(account)));
    let name = record(view, ens, registry, node, nameCall { node }).await?;
    let Some(name) = name.filter(|name| !name.is_empty()) else { return Ok(None) };
    Ok((address(view, ens, registry, namehash(&name)).await? == Some(account)).then_some(name))
}

pub(super) async fn address(
    view: &View,
    ens: Ens<'_>,
    registry: Address,
    node: B256,
) -> Result<Option<Address>, SourceError> {
    record(view, ens, registry, node, addrCall { node }).await
}

/// What the resolver of `node` answers to `call`.
async fn record<C: SolCall>(
    view: &View,
    ens: Ens<'_>,
    registry: Address,
    node: B256,
    call: C,
) -> Result<Option<C::Return>, SourceError> {
    let answer = view.outcome(Call::via(registry, &resolverCall { node }, &call));
    let (resolver, answer) = try_join!(view.call(registry, resolverCall { node }), answer)?;
    let resolver = resolver.ok_or_else(|| {
        SourceError::from(format!("{registry} does not answer as an ENS registry"))
    })?;
    if answer != Outcome::Failed {
        return Ok(answer.decode::<C>());
    }
    // A resolver that keeps its records off chain says so by reverting.
    match ccip::call(view, ens.guarded, resolver, call.abi_encode()).await? {
        Ok(output) => Ok(C::abi_decode_returns_validate(&output).ok()),
        // It does not have the function.
        Err(revert) if revert.is_empty() => Ok(None),
        Err(revert) => Ok(require_no_record(&revert).map(|()| None)?),
    }
}
