//! One condition of a rule.

use alloy_primitives::{Address, B256, Bytes, ChainId};
use mcp3_mco::Scope;
use serde::Serialize;

use super::ViewCall;
use crate::{Decimal, Uint};

/// A condition, and where it is read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Leaf {
    /// What must hold.
    #[serde(flatten)]
    pub condition: Condition,
    /// By default, the subject's chain.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub chain_id: Option<ChainId>,
    /// By default, the head.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block: Option<u64>,
    /// Whether the wallets that delegate to the account count too.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub delegated: bool,
}

/// What an account must have.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
#[allow(missing_docs)] // The fields are those of the JSON.
pub enum Condition {
    /// At least `min` whole tokens.
    Token { token: Currency, min: Decimal },
    /// `min`, or one, of a collection or of its token `id`.
    Nft {
        nft: Address,
        #[serde(skip_serializing_if = "Option::is_none")]
        min: Option<Uint>,
        #[serde(skip_serializing_if = "Option::is_none")]
        id: Option<Uint>,
    },
    /// Any of a governor's token or voting power; with `min`, that much voting power.
    Governor {
        governor: Address,
        #[serde(skip_serializing_if = "Option::is_none")]
        min: Option<Decimal>,
    },
    /// An attestation in EAS that is neither revoked nor expired.
    Attestation {
        attester: Address,
        schema: B256,
        #[serde(skip_serializing_if = "Option::is_none")]
        data: Option<Bytes>,
    },
    /// A name.
    Name { has: NameKind },
    /// A large enough answer from a view function.
    Call(ViewCall),
}

/// What a balance is in.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Currency {
    /// The chain's own.
    Native,
    /// An ERC-20 token.
    #[serde(untagged)]
    Token(Address),
}

/// A kind of name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum NameKind {
    /// A primary ENS name.
    Ens,
    /// A Farcaster id, by custody.
    Farcaster,
}

impl Condition {
    /// The scopes that its answer would reveal something of.
    pub fn scopes(&self) -> &'static [Scope] {
        match self {
            Self::Token { .. } => &[Scope::Tokens],
            Self::Nft { .. } => &[Scope::Nft],
            Self::Governor { .. } => &[Scope::Dao],
            Self::Attestation { .. } => &[Scope::Attestations],
            Self::Name { .. } => &[Scope::Profile],
            // It could ask anything that the others can.
            Self::Call(_) => {
                &[Scope::Attestations, Scope::Dao, Scope::Nft, Scope::Profile, Scope::Tokens]
            }
        }
    }
}
