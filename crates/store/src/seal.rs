//! Encryption at rest, with XChaCha20-Poly1305. A sealed value is a version byte, the nonce and the
//! ciphertext, and it opens only in the row of the account that it was sealed for.

use alloy_primitives::{Address, B256, keccak256};
use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305,
    aead::{Aead, Payload},
};

const VERSION: u8 = 1;

/// The secret from which every other is derived. The current one is never in the database.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct DataKey(pub(crate) B256);

impl std::fmt::Debug for DataKey {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("DataKey")
    }
}

impl DataKey {
    /// Keccak has no length extension, so a keyed prefix makes a PRF of it.
    pub(crate) fn derive(self, purpose: &str, input: &[u8]) -> B256 {
        keccak256([&self.0[..], &keccak256(purpose)[..], input].concat())
    }

    /// How the database names it.
    pub(crate) fn fingerprint(self) -> B256 {
        self.derive("fingerprint", &[])
    }

    fn cipher(self) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new(&self.derive("encryption", &[]).0.into())
    }

    pub(crate) fn seal(self, account: Address, text: &[u8]) -> Option<Vec<u8>> {
        let nonce: [u8; 24] = rand::random();
        let sealed = self.cipher().encrypt(&nonce.into(), Payload { msg: text, aad: &account[..] });
        Some([&[VERSION][..], &nonce[..], &sealed.ok()?].concat())
    }

    pub(crate) fn open(self, account: Address, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, msg) = sealed.strip_prefix(&[VERSION])?.split_first_chunk::<24>()?;
        self.cipher().decrypt(nonce.into(), Payload { msg, aad: &account[..] }).ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_value_opens_only_unchanged_with_its_own_key_and_account(text in any::<Vec<u8>>(), at in any::<prop::sample::Index>()) {
            let (key, account) = (DataKey(B256::repeat_byte(1)), Address::repeat_byte(2));
            let mut sealed = key.seal(account, &text).expect("it is short");
            prop_assert_eq!(key.open(account, &sealed), Some(text));
            prop_assert_eq!(key.open(Address::ZERO, &sealed), None);
            prop_assert_eq!(DataKey(B256::ZERO).open(account, &sealed), None);
            prop_assert_eq!(key.open(account, &sealed[..at.index(sealed.len())]), None);
            *at.get_mut(&mut sealed) ^= 1;
            prop_assert_eq!(key.open(account, &sealed), None);
        }
    }
}
