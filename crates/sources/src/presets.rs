//! Known addresses and services of the major chains.
//!
//! Token addresses are from Uniswap's default token list, and those of ENS and EAS are the
//! [`Anchors`] that verifiers know. A `from_block` here is the deployment, or a round number before it.

use std::time::Duration;

use alloy_primitives::{Address, address};
use mcp3_indexer::follow;
use mcp3_witness::Anchors;

use crate::{
    Chain, Deployment, Options, TokenList,
    view::{Call, Outcome, View},
};

const ETHEREUM: u64 = 1;
const OP_MAINNET: u64 = 10;
const BASE: u64 = 8453;
const ARBITRUM: u64 = 42_161;
const SEPOLIA: u64 = 11_155_111;

const FARCASTER_ID_REGISTRY: Address = address!("0x00000000fc6c5f01fc30151999387bb99a9f489b");
const OP_STACK_WETH: Address = address!("0x4200000000000000000000000000000000000006");
const UNISWAP_V3_POSITIONS: Address = address!("0xC36442b4a4522E871399CD717aBDD847Ab11FE88");
/// OP Mainnet's first block after Bedrock, which brought EAS.
const BEDROCK: u64 = 105_235_063;

const PROBE_DEADLINE: Duration = Duration::from_secs(4);

struct Preset {
    tokens: &'static [Address],
    /// Enumerable, so that they need no index.
    nfts: &'static [Address],
    governors: &'static [(Address, u64)],
    eas_from_block: u64,
}

fn preset(chain_id: u64) -> Option<Preset> {
    Some(match chain_id {
        ETHEREUM => {
            const {
                Preset {
                    tokens: &[
                        address!("0xC02aaA39b223FE8D0A0e5C4F27eAD9083C756Cc2"), // WETH
                        address!("0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48"), // USDC
                        address!("0xdAC17F958D2ee523a2206206994597C13D831ec7"), // USDT
                        address!("0x6B175474E89094C44Da98b954EedeAC495271d0F"), // DAI
                        address!("0x2260FAC5E5542a773Aa44fBCfeDf7C193bc2C599"), // WBTC
                        address!("0x1f9840a85d5aF5bf1D1762F925BDADdC4201F984"), // UNI
                        address!("0x514910771AF9Ca656af840dff83E8264EcF986CA"), // LINK
                        address!("0x7Fc66500c84A76Ad7e9c93437bFc5Ac33E2DDaE9"), // AAVE
                        address!("0xc00e94Cb662C3520282E6f5717214004A7f26888"), // COMP
                        address!("0xC18360217D8F7Ab5e7c516566761Ea12Ce7F9D72"), // ENS
                        address!("0x5A98FcBEA516Cf06857215779Fd812CA3beF1B32"), // LDO
                        address!("0x9f8F72aA9304c8B593d555F12eF6589cC3A579A2"), // MKR
                    ],
                    nfts: &[UNISWAP_V3_POSITIONS],
                    governors: &[
                        (address!("0x408ED6354d4973f66138C91495F2f2FCbd8724C3"), 13_059_157), // Uniswap
                        (address!("0x323A76393544d5ecca80cd6ef2A560C6a395b7E3"), 13_000_000), // ENS
                    ],
                    eas_from_block: 16_756_728,
                }
            }
        }
        OP_MAINNET => {
            const {
                Preset {
                    tokens: &[
                        OP_STACK_WETH,
                        address!("0x0b2C639c533813f4Aa9D7837CAf62653d097Ff85"), // USDC
                        address!("0x94b008aA00579c1307B0EF2c499aD98a8ce58e58"), // USDT
                        address!("0xDA10009cBd5D07dd0CeCc66161FC93D7c9000da1"), // DAI
                        address!("0x68f180fcCe6836688e9084f035309E29Bf0A2095"), // WBTC
                        address!("0x4200000000000000000000000000000000000042"), // OP
                    ],
                    nfts: &[UNISWAP_V3_POSITIONS],
                    governors: &[(
                        address!("0xcDF27F107725988f2261Ce2256bDfCdE8B382B10"),
                        71_801_427,
                    )],
                    eas_from_block: BEDROCK,
                }
            }
        }
        BASE => {
            const {
                Preset {
                    tokens: &[
                        OP_STACK_WETH,
                        address!("0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913"), // USDC
                        address!("0x50c5725949A6F0c72E6C4a641F24049A917DB0Cb"), // DAI
                        address!("0x2Ae3F1Ec7F1F5012CFEab0185bfc7aa3cf0DEc22"), // cbETH
                        address!("0xcbB7C0000aB88B473b1f5aFd9ef808440eed33Bf"), // cbBTC
                        address!("0x940181a94A35A4569E4529A3CDfB74e38FD98631"), // AERO
                    ],
                    nfts: &[address!("0x03a520b32C04BF3bEEf7BEb72E919cf822Ed34f1")], // Uniswap V3 positions
                    governors: &[],
                    eas_from_block: 0,
                }
            }
        }
        ARBITRUM => {
            const {
                Preset {
                    tokens: &[
                        address!("0x82aF49447D8a07e3bd95BD0d56f35241523fBab1"), // WETH
                        address!("0xaf88d065e77c8cC2239327C5EDb3A432268e5831"), // USDC
                        address!("0xFd086bC7CD5C481DCC9C85ebE478A1C0b69FCbb9"), // USDT0
                        address!("0xDA10009cBd5D07dd0CeCc66161FC93D7c9000da1"), // DAI
                        address!("0x2f2a2543B76A4166549F7aaB2e75Bef0aefC5B0f"), // WBTC
                        address!("0x912CE59144191C1204E64559FE8253a0e49E6548"), // ARB
                    ],
                    nfts: &[UNISWAP_V3_POSITIONS],
                    governors: &[
                        (address!("0xf07DeD9dC292157749B6Fd268E37DF6EA38395B9"), 64_000_000), // Core
                        (address!("0x789fC99093B09aD01C34DC7251D0C89ce743e5a4"), 64_000_000), // Treasury
                    ],
                    eas_from_block: 64_528_381,
                }
            }
        }
        SEPOLIA => {
            const {
                Preset {
                    tokens: &[
                        address!("0xfFf9976782d46CC05630D1f6eBAb18b2324d6B14"), // WETH
                        address!("0x1f9840a85d5aF5bf1D1762F925BDADdC4201F984"), // UNI
                    ],
                    nfts: &[],
                    governors: &[],
                    eas_from_block: 2_958_571,
                }
            }
        }
        _ => return None,
    })
}

impl Chain {
    /// Adds the known contracts of a major chain to those that are configured. One that has no code
    /// on this node, as on a local chain that borrows the id, is left out. Their histories are
    /// read [on demand](Self::on_demand).
    pub async fn add_presets(&mut self) {
        let Some(preset) = preset(self.id()) else { return };
        let Anchors { eas, ens_registry, ens_universal_resolver, .. } = Anchors::known(self.id());
        let anchors = [eas, ens_registry, ens_universal_resolver, Some(FARCASTER_ID_REGISTRY)];
        let mut known: Vec<_> = anchors.into_iter().flatten().collect();
        known.extend(
            preset.nfts.iter().copied().chain(preset.governors.iter().map(|&(address, _)| address)),
        );
        let calls = known.iter().map(|&address| Call::raw(address, Vec::new())).collect();
        let view = View::of_head(&self.rpc, Default::default());
        let outcomes = tokio::time::timeout(PROBE_DEADLINE, view.calls(calls)).await;
        let outcomes = outcomes.ok().and_then(Result::ok).unwrap_or_default();
        let absent = known.into_iter().zip(outcomes).filter(|(_, it)| *it == Outcome::NoCode);
        self.add_preset(preset, &absent.map(|(address, _)| address).collect::<Vec<_>>());
    }

    /// [`add_presets`](Self::add_presets) without asking the node, for a chain that is down.
    pub fn assume_presets(&mut self) {
        if let Some(preset) = preset(self.id()) {
            self.add_preset(preset, &[]);
        }
    }

    fn add_preset(&mut self, preset: Preset, absent: &[Address]) {
        let id = self.id();
        let exists = |address: &Address| !absent.contains(address);
        let deployment = |(address, block)| Deployment { address, from_block: Some(block) };
        let mut add = |list: &mut Vec<Deployment>, more: Deployment| {
            if exists(&more.address) && list.iter().all(|listed| listed.address != more.address) {
                list.push(more);
                self.on_demand.push(more.address);
            }
        };
        preset.nfts.iter().for_each(|&address| add(&mut self.nfts, address.into()));
        preset
            .governors
            .iter()
            .for_each(|&governor| add(&mut self.governors, deployment(governor)));
        self.token_lists.push(TokenList::fixed(preset.tokens));
        self.native_symbol.get_or_insert_with(|| "ETH".into());
        let anchors = Anchors::known(id);
        if let (None, Some(eas)) = (self.eas, anchors.eas.filter(exists)) {
            self.eas = Some(deployment((eas, preset.eas_from_block)));
            self.on_demand.push(eas);
        }
        if id == OP_MAINNET {
            self.farcaster_id_registry =
                self.farcaster_id_registry.or(Some(FARCASTER_ID_REGISTRY).filter(exists));
        }
        if self.ens_registry.or(self.ens_universal_resolver).is_none() {
            self.ens_registry = anchors.ens_registry.filter(exists);
            self.ens_universal_resolver = anchors.ens_universal_resolver.filter(exists);
            self.ens_chain = self.ens_chain.or(anchors.ens_chain);
        }
    }

    /// How often a major chain's head is worth a look.
    pub fn preset_poll_interval(&self) -> Option<Duration> {
        preset(self.id()).map(|_| follow::Options::for_chain(self.id()).poll_interval)
    }
}

impl Options {
    /// Fills in the public Snapshot hub and Lens API that go with a major chain.
    pub fn add_presets(&mut self, chain_id: u64) {
        let (snapshot, lens) = match chain_id {
            SEPOLIA => {
                ("https://testnet.hub.snapshot.org/graphql", "https://api.testnet.lens.xyz/graphql")
            }
            _ if preset(chain_id).is_some() => {
                ("https://hub.snapshot.org/graphql", "https://api.lens.xyz/graphql")
            }
            _ => return,
        };
        self.snapshot_hub = self.snapshot_hub.take().or(snapshot.parse().ok());
        self.lens_api = self.lens_api.take().or(lens.parse().ok());
    }
}
