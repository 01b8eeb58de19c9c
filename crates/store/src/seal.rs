//! Encryption at rest, with XChaCha20-Poly1305. A sealed value is a version byte, the nonce and the
//! ciphertext, and it opens only in the row of the account that it was sealed for.

use alloy_primitives::{Address, B256, Bytes, keccak256};
use chacha20poly1305::{
    KeyInit, XChaCha20Poly1305,
    aead::{Aead, Payload},
};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Result, Store, StoreError,
    sql::{Row, sql},
};

const VERSION: u8 = 1;

/// The secret from which every other is derived. It is never in the database.
#[derive(Clone, Copy)]
pub(crate) struct DataKey(B256);

impl std::fmt::Debug for DataKey {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("DataKey")
    }
}

impl DataKey {
    /// Keccak has no length extension, so a keyed prefix makes a PRF of it.
    fn derive(self, purpose: &str, input: &[u8]) -> B256 {
        keccak256([&self.0[..], &keccak256(purpose)[..], input].concat())
    }

    fn cipher(self) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new(&self.derive("encryption", &[]).0.into())
    }

    fn seal(self, account: Address, text: &[u8]) -> Option<Vec<u8>> {
        let nonce: [u8; 24] = rand::random();
        let sealed = self.cipher().encrypt(&nonce.into(), Payload { msg: text, aad: &account[..] });
        Some([&[VERSION][..], &nonce[..], &sealed.ok()?].concat())
    }

    fn open(self, account: Address, sealed: &[u8]) -> Option<Vec<u8>> {
        let (nonce, msg) = sealed.strip_prefix(&[VERSION])?.split_first_chunk::<24>()?;
        self.cipher().decrypt(nonce.into(), Payload { msg, aad: &account[..] }).ok()
    }
}

impl Store {
    /// The same store, able to keep private context. Fails if it holds some under another key.
    pub async fn with_data_key(self, key: B256) -> Result<Self> {
        let store = Self { data_key: Some(DataKey(key)), ..self };
        store.check_data_key().await.map(|_| store)
    }

    /// A secret for `purpose` and `input` that only a holder of the data key can work out.
    pub fn derive_secret(&self, purpose: &str, input: &[u8]) -> Result<B256> {
        Ok(self.data_key.ok_or(StoreError::WrongDataKey)?.derive(purpose, input))
    }

    /// Binds the database to this data key, unless it is bound to another. Whatever is about to be
    /// stored under the key calls this first, so that no two gateways use different ones.
    pub async fn claim_data_key(&self) -> Result<()> {
        if !self.check_data_key().await? {
            let ours = self.derive_secret("fingerprint", &[])?;
            self.run(sql!("INSERT INTO data_keys VALUES (1, ?) ON CONFLICT DO NOTHING", ours))
                .await?;
            self.check_data_key().await?;
        }
        Ok(())
    }

    /// Whether the database is bound to a key. Fails if that is not ours.
    async fn check_data_key(&self) -> Result<bool> {
        let ours = self.derive_secret("fingerprint", &[])?;
        let query = sql!("SELECT fingerprint FROM data_keys");
        match self.row(query, |row| row.get::<B256>("fingerprint")).await? {
            Some(theirs) if theirs != ours => Err(StoreError::WrongDataKey),
            bound => Ok(bound.is_some()),
        }
    }

    pub(crate) async fn seal_json(
        &self,
        account: Address,
        value: &impl Serialize,
    ) -> Result<Vec<u8>> {
        self.claim_data_key().await?;
        let json = serde_json::to_vec(value).map_err(|_| StoreError::Damaged("sealed"))?;
        self.data_key.and_then(|key| key.seal(account, &json)).ok_or(StoreError::WrongDataKey)
    }

    /// The parser's own message is dropped: it would put private context in the log.
    pub(crate) fn unseal_json<T: DeserializeOwned>(
        &self,
        account: Address,
        row: &Row,
        column: &'static str,
    ) -> Result<T> {
        let sealed: Bytes = row.get(column)?;
        let json = self.data_key.and_then(|key| key.open(account, &sealed));
        serde_json::from_slice(&json.ok_or(StoreError::WrongDataKey)?)
            .map_err(|_| StoreError::Damaged(column))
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
