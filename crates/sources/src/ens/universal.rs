//! Names through the Universal Resolver (ENSIP-23), which checks a primary name forward by itself.

use alloy_primitives::{Address, U256};
use alloy_sol_types::{SolCall, SolError, sol};

use super::{ETHER, Ens, Name, ccip, name::namehash};
use crate::{source::SourceError, view::View};

sol! {
    function reverseWithGateways(bytes account, uint256 coinType, string[] gateways)
        returns (string primary, address resolver, address reverseResolver);
    function resolveWithGateways(bytes name, bytes data, string[] gateways) returns (bytes result, address resolver);
    function addr(bytes32 node) returns (address);
    function addr(bytes32 node, uint256 coinType) returns (bytes);

    error ResolverNotFound(bytes name);
    error ResolverNotContract(bytes name, address resolver);
    error UnsupportedResolverProfile(bytes4 selector);
    error ResolverError(bytes errorData);
    error ReverseAddressMismatch(string primary, bytes primaryAddress);
}

/// These say that there is no record. Any other revert, `HttpError` above all, leaves it unknown.
const NO_RECORD: [[u8; 4]; 5] = [
    ResolverNotFound::SELECTOR,
    ResolverNotContract::SELECTOR,
    UnsupportedResolverProfile::SELECTOR,
    ResolverError::SELECTOR,
    ReverseAddressMismatch::SELECTOR,
];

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
    name: &Name,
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
        Err(revert) if NO_RECORD.iter().any(|selector| revert.starts_with(selector)) => Ok(None),
        Err(revert) => Err(format!(
            "the Universal Resolver reverted with {}",
            revert.slice(..revert.len().min(4))
        )
        .into()),
    }
}
