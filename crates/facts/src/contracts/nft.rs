//! The standards that collections follow.

use alloy_primitives::{FixedBytes, U256, fixed_bytes};

use crate::NftStandard;

/// How a collection tells what an account holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standard {
    /// It lists each holder's tokens.
    Enumerable721,
    /// It names each token's owner.
    Plain721,
    /// It gives each holder's amount of each token.
    Erc1155,
    /// CryptoPunks, which has no `ownerOf`, and whose logs can leave a buyer out.
    Punks,
    /// The draft of ERC-721 that CryptoKitties follows, whose logs cannot be searched by account.
    Draft721,
}

impl Standard {
    /// The ERC-165 id of ERC-721.
    pub const ERC_721: FixedBytes<4> = fixed_bytes!("0x80ac58cd");
    /// That of its draft.
    pub const DRAFT_721: FixedBytes<4> = fixed_bytes!("0x9a20483d");
    /// The ids that tell the standards apart: ERC-1155, enumeration, ERC-721 and its draft.
    pub const INTERFACES: [FixedBytes<4>; 4] =
        [fixed_bytes!("0xd9b67a26"), fixed_bytes!("0x780e9d63"), Self::ERC_721, Self::DRAFT_721];

    /// Given which of the [`INTERFACES`](Self::INTERFACES) it supports, and whether it answers
    /// `punkIndexToAddress`.
    pub fn of(supports: &[bool], has_punks: bool) -> Self {
        match supports {
            [true, ..] => Self::Erc1155,
            [_, true, ..] => Self::Enumerable721,
            [_, _, false, true] => Self::Draft721,
            [_, _, false, _] if has_punks => Self::Punks,
            _ => Self::Plain721,
        }
    }

    /// Whether an account's logs are what says which tokens to ask about.
    pub fn needs_logs(self) -> bool {
        matches!(self, Self::Plain721 | Self::Erc1155)
    }

    /// Whether an account's tokens can be found only by asking who owns each.
    pub fn is_early(self) -> bool {
        matches!(self, Self::Punks | Self::Draft721)
    }

    /// Why the contract is no collection, given its `balanceOf(holder)` and whether it has decimals.
    pub fn problem(self, balance: Option<U256>, is_fractional: bool) -> Option<&'static str> {
        match (self, balance) {
            (Self::Erc1155, _) => None,
            (_, None) => Some("it answers as neither ERC-721 nor ERC-1155"),
            (Self::Plain721, _) if is_fractional => Some("it answers as an ERC-20 token"),
            _ => None,
        }
    }

    /// How an entry states it.
    pub fn as_stated(self) -> NftStandard {
        if self == Self::Erc1155 { NftStandard::Erc1155 } else { NftStandard::Erc721 }
    }
}
