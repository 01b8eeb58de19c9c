//! Names through the Universal Resolver (ENSIP-23), which checks a primary name forward by itself.

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, sol};
use mcp3_facts::contracts::{EnsName, namehash, require_no_record};

use super::{ETHER, Ens, ccip};
use crate::{error::SourceError, view::View};

sol! {
    function reverseWithGateways(bytes account, uint256 coinType, string[] gateways)
        returns (string primary, address resolver, address reverseResolver);
    function resolveWithGateways(bytes name, bytes data, string[] gateways) returns (bytes result, address resolver);
    function addr(bytes32 node) returns (address);
    function addr(bytes32 node, uint256 coinType) returns (bytes);
}

pub(super) async fn primary_name(
    view: &View,
    ens: Ens<'_>,
    resolver: Address,
    account: Address,
) -> Result<Option<String>, SourceError> {
    let call = reverseWithGatewaysCall {
        account: account.to_vec().into(),
        coinType: U256::from(ens.coin_type),
        gateways: gateways(),
    };
    Ok(ask(view, ens, resolver, call)
        .await?
        .map(|answer| answer.primary)
        .filter(|name| !name.is_empty()))
}

pub(super) async fn address(
    view: &View,
    ens: Ens<'_>,
    resolver: Address,
    name: &EnsName,
) -> Result<Option<Address>, SourceError> {
    let node = namehash(name.as_str());
    let data = match ens.coin_type {
        ETHER => addr_0Call { node }.abi_encode(),
        coin => addr_1Call { node, coinType: U256::from(coin) }.abi_encode(),
    };
    let call = resolveWithGatewaysCall {
        name: name.dns_encoded().into(),
        data: data.into(),
        gateways: gateways(),
    };
    Ok(ask(view, ens, resolver, call).await?.and_then(|answer| match ens.coin_type {
        ETHER => addr_0Call::abi_decode_returns_validate(&answer.result).ok(),
        _ => Address::try_from(&addr_1Call::abi_decode_returns(&answer.result).ok()?[..]).ok(),
    }))
}

/// Lookups are made here, so that no third party's batch gateway learns who is being looked up.
fn gateways() -> Vec<String> {
    vec![ccip::LOCAL_BATCH.into()]
}

async fn ask<C: SolCall>(
    view: &View,
    ens: Ens<'_>,
    resolver: Address,
    call: C,
) -> Result<Option<C::Return>, SourceError> {
    match ccip::call(view, ens.guarded, resolver, call.abi_encode()).await? {
        Ok(output) => C::abi_decode_returns_validate(&output)
            .map(Some)
            .map_err(|_| format!("{resolver} does not answer as a Universal Resolver").into()),
        Err(revert) => Ok(require_no_record(&revert).map(|()| None)?),
    }
}
