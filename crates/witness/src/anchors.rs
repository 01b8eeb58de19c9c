//! The contracts whose addresses a verifier must know for itself, since anyone can deploy a copy.

use alloy_primitives::{Address, ChainId, address};

const ETHEREUM: ChainId = 1;
const ENS_REGISTRY: Address = address!("0x00000000000C2E074eC69A0dFb2997BA6C7d2e1e");
const UNIVERSAL_RESOLVER: Address = address!("0xeeeeeeee14d718c2b47d9923deab1335e144eeee");
const OP_STACK_EAS: Address = address!("0x4200000000000000000000000000000000000021");

/// Where one chain's attestations and names are. A claim that needs an unknown one is unproven.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Anchors {
    /// The Ethereum Attestation Service.
    pub eas: Option<Address>,
    /// The ENS registry, which is used where there is no Universal Resolver.
    pub ens_registry: Option<Address>,
    /// ENS's Universal Resolver.
    pub ens_universal_resolver: Option<Address>,
    /// For a chain without ENS, the chain whose Universal Resolver holds its names.
    pub ens_chain: Option<ChainId>,
}

impl Anchors {
    /// Those of Ethereum, Sepolia, OP Mainnet, Base and Arbitrum. Any other chain has none.
    pub const fn known(chain_id: ChainId) -> Self {
        let (eas, has_ens) = match chain_id {
            ETHEREUM => (address!("0xA1207F3BBa224E2c9c3c6D5aF63D0eb1582Ce587"), true),
            11_155_111 => (address!("0xC2679fBD37d54388Ce493F1DB75320D236e1815e"), true),
            10 | 8453 => (OP_STACK_EAS, false),
            42_161 => (address!("0xbD75f629A22Dc1ceD33dDA0b68c546A1c035c458"), false),
            _ => {
                return Self {
                    eas: None,
                    ens_registry: None,
                    ens_universal_resolver: None,
                    ens_chain: None,
                };
            }
        };
        Self {
            eas: Some(eas),
            ens_registry: if has_ens { Some(ENS_REGISTRY) } else { None },
            ens_universal_resolver: if has_ens { Some(UNIVERSAL_RESOLVER) } else { None },
            ens_chain: if has_ens { None } else { Some(ETHEREUM) },
        }
    }
}
