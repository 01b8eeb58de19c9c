//! An account's primary ENS name, where all of its records are on chain.

use alloy_primitives::{Address, B256, ChainId, U256, hex};
use alloy_sol_types::{SolCall, sol};
use mcp3_facts::contracts::{EnsName, namehash, require_no_record};

use crate::{Anchors, Call, LONE_CALL_GAS, Output, State, Stop, evidence::Read};

/// Ethereum's coin type (SLIP-44).
const ETHER: u64 = 60;
/// What the gateway passes too, so that both run the same code.
const LOCAL_BATCH: &str = "x-batch-gateway:true";
const OFF_CHAIN: Stop = Stop::Unprovable("its resolver does not answer from the chain alone");

sol! {
    function reverseWithGateways(bytes account, uint256 coinType, string[] gateways)
        returns (string primary, address resolver, address reverseResolver);
    function resolver(bytes32 node) returns (address);
    function name(bytes32 node) returns (string);
    function addr(bytes32 node) returns (address);
}

/// Where the names of one chain's accounts are.
#[derive(Clone, Copy)]
pub(crate) struct Ens {
    /// The chain that holds them.
    pub(crate) home: ChainId,
    through: Through,
}

#[derive(Clone, Copy)]
enum Through {
    Registry(Address),
    UniversalResolver { address: Address, coin_type: u64 },
}

impl Ens {
    pub(crate) fn of(chain_id: ChainId, anchors: impl Fn(ChainId) -> Anchors) -> Read<Self> {
        let own = anchors(chain_id);
        let universal = |home, coin_type| {
            let address = anchors(home).ens_universal_resolver?;
            Some(Self { home, through: Through::UniversalResolver { address, coin_type } })
        };
        let registry =
            own.ens_registry.map(|it| Self { home: chain_id, through: Through::Registry(it) });
        let elsewhere = own.ens_chain.filter(|_| chain_id < 1 << 31);
        let elsewhere = elsewhere.and_then(|home| universal(home, 1 << 31 | chain_id));
        let ens = universal(chain_id, ETHER).or(registry).or(elsewhere);
        ens.ok_or(Stop::Unprovable("the verifier does not know where the chain's ENS is"))
    }

    /// It counts only if it resolves back to the account, and only in normalised form.
    pub(crate) fn primary_name(self, state: &State<'_>, account: Address) -> Read<Option<String>> {
        let claimed = match self.through {
            Through::Registry(registry) => by_registry(state, registry, account)?,
            Through::UniversalResolver { address, coin_type } => {
                by_universal_resolver(state, address, coin_type, account)?
            }
        };
        Ok(claimed.filter(|text| EnsName::normalize(text).is_ok_and(|name| name.as_str() == text)))
    }
}

fn by_universal_resolver(
    state: &State<'_>,
    resolver: Address,
    coin_type: u64,
    account: Address,
) -> Read<Option<String>> {
    let call = reverseWithGatewaysCall {
        account: account.to_vec().into(),
        coinType: U256::from(coin_type),
        gateways: vec![LOCAL_BATCH.into()],
    };
    match lone(state, resolver, &call)? {
        Output::Failed(revert) => require_no_record(&revert).map(|()| None).map_err(|_| OFF_CHAIN),
        output => Ok(Some(output.decode::<reverseWithGatewaysCall>().ok_or(OFF_CHAIN)?.primary)),
    }
}

fn by_registry(state: &State<'_>, registry: Address, account: Address) -> Read<Option<String>> {
    let node = namehash(&format!("{}.addr.reverse", hex::encode(account)));
    let name = record(state, registry, node, &nameCall { node })?;
    let Some(name) = name.filter(|name| !name.is_empty()) else { return Ok(None) };
    let node = namehash(&name);
    Ok((record(state, registry, node, &addrCall { node })? == Some(account)).then_some(name))
}

/// What the resolver of `node` answers to `call`.
fn record<C: SolCall>(
    state: &State<'_>,
    registry: Address,
    node: B256,
    call: &C,
) -> Read<Option<C::Return>> {
    let resolver = state.view(registry, &resolverCall { node })?.ok_or(OFF_CHAIN)?;
    if resolver.is_zero() {
        return Ok(None);
    }
    match lone(state, resolver, call)? {
        Output::Failed(revert) if !revert.is_empty() => {
            require_no_record(&revert).map(|()| None).map_err(|_| OFF_CHAIN)
        }
        output => Ok(output.decode::<C>()),
    }
}

fn lone(state: &State<'_>, to: Address, call: &impl SolCall) -> Read<Output> {
    state.call(&Call { gas: LONE_CALL_GAS, ..Call::view(to, call) })
}
