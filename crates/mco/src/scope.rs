//! What can be asked for, and the section that answers.

use std::{fmt, str::FromStr};

use mcp3_input::label::quote;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A permission to read one kind of context. Scopes sort by name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Scope {
    /// `read.attestations`: credentials that others have issued to the subject.
    Attestations,
    /// `read.dao`: memberships and votes.
    Dao,
    /// `read.nft`: NFT holdings.
    Nft,
    /// `read.profile`: names and social handles.
    Profile,
    /// `read.tokens`: token balances.
    Tokens,
    /// `read.vcp`: the subject's own VCP context.
    Vcp,
}

impl Scope {
    /// Every scope, in order.
    pub const ALL: &[Self] =
        &[Self::Attestations, Self::Dao, Self::Nft, Self::Profile, Self::Tokens, Self::Vcp];

    /// The name in requests and in `permissions`, such as `read.dao`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Attestations => "read.attestations",
            Self::Dao => "read.dao",
            Self::Nft => "read.nft",
            Self::Profile => "read.profile",
            Self::Tokens => "read.tokens",
            Self::Vcp => "read.vcp",
        }
    }

    /// Whether reading it needs the subject's consent.
    pub const fn is_private(self) -> bool {
        match self {
            Self::Vcp => true,
            Self::Attestations | Self::Dao | Self::Nft | Self::Profile | Self::Tokens => false,
        }
    }

    /// The section that holds the answer.
    pub const fn section(self) -> SectionKind {
        match self {
            Self::Attestations => SectionKind::Attestations,
            Self::Dao => SectionKind::Dao,
            Self::Nft | Self::Tokens => SectionKind::Wallet,
            Self::Profile => SectionKind::Profile,
            Self::Vcp => SectionKind::Vcp,
        }
    }
}

/// The text is not the name of a [`Scope`].
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("unknown scope {quoted}; the scopes are {}", known_scopes())]
pub struct ScopeError {
    quoted: String,
}

fn known_scopes() -> String {
    Scope::ALL.iter().map(|scope| scope.name()).collect::<Vec<_>>().join(", ")
}

impl FromStr for Scope {
    type Err = ScopeError;

    fn from_str(text: &str) -> Result<Self, ScopeError> {
        let scope = Self::ALL.iter().find(|scope| scope.name() == text);
        scope.copied().ok_or_else(|| ScopeError { quoted: quote(text) })
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl Serialize for Scope {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Scope {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

/// A section that a gateway fills. Those that share an MCO sort by name, which is the order of signing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum SectionKind {
    /// METTLE credentials and EAS attestations.
    Attestations,
    /// Memberships and recent votes.
    Dao,
    /// ENS, Lens and Farcaster names.
    Profile,
    /// The subject's VCP context.
    Vcp,
    /// Token balances and NFTs at one block.
    Wallet,
    /// The answer to a rule. It stands alone in its MCO.
    Check,
}

impl SectionKind {
    /// The section's key in `context`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Attestations => "attestations",
            Self::Check => "check",
            Self::Dao => "dao",
            Self::Profile => "profile",
            Self::Vcp => "vcp",
            Self::Wallet => "wallet",
        }
    }

    /// The registry id of the schema that describes the section.
    pub const fn schema_id(self) -> &'static str {
        match self {
            Self::Attestations => "attestations-mcp",
            Self::Check => "check-mcp",
            Self::Dao => "dao-voting",
            Self::Profile => "profile-mcp",
            Self::Vcp => "vcp-context",
            Self::Wallet => "wallet-mcp",
        }
    }
}
