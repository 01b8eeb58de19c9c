//! A signature that is said to be an account's, be that a key or a contract.

use alloy_primitives::{Address, B256, Bytes, ChainId, Signature};

/// The longest signature that is read. A wallet's can hold the call that deploys it.
pub const MAX_SIGNATURE_BYTES: usize = 16 << 10;

/// The claim that `account` signed `hash`. If it is not [by its key](Self::is_by_key), only the chain
/// can settle it, by ERC-1271 or ERC-6492.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AccountSignature {
    /// The chain on which the account is to be asked.
    pub chain_id: ChainId,
    /// Who is said to have signed.
    pub account: Address,
    /// What.
    pub hash: B256,
    /// The signature.
    pub signature: Bytes,
}

impl AccountSignature {
    /// Whether the account's own key made it. That key still counts under EIP-7702.
    pub fn is_by_key(&self) -> bool {
        let low = ecdsa(&self.signature).filter(|signature| signature.normalize_s().is_none());
        low.and_then(|signature| signature.recover_address_from_prehash(&self.hash).ok())
            == Some(self.account)
    }
}

/// alloy would also take an EIP-155 `v`, whose chain id nothing here signs.
pub(crate) fn ecdsa(bytes: &[u8]) -> Option<Signature> {
    match bytes.split_at_checked(64)? {
        (r_and_s, [0 | 27]) => Some(Signature::from_bytes_and_parity(r_and_s, false)),
        (r_and_s, [1 | 28]) => Some(Signature::from_bytes_and_parity(r_and_s, true)),
        _ => None,
    }
}
