//! Which data key is in force.
//!
//! The database names its current key by a fingerprint, and holds the earlier ones encrypted with it.
//! So the current key alone opens every record, however far a rotation has come.

use std::sync::{Arc, PoisonError, RwLock};

use alloy_primitives::{Address, B256, Bytes};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Result, Store, StoreError,
    connection::Connection,
    seal::DataKey,
    sql::{Row, sql},
};

pub(crate) struct Keyring {
    /// The keys that the operator has given, as they are now.
    given: Box<dyn Fn() -> Vec<B256> + Send + Sync>,
    /// Every key that the database has had, the current one last. It is never empty.
    history: RwLock<Arc<[DataKey]>>,
}

impl std::fmt::Debug for Keyring {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Keyring")
    }
}

impl Keyring {
    pub(crate) fn history(&self) -> Arc<[DataKey]> {
        self.history.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn current(&self) -> DataKey {
        let history = self.history();
        history[history.len() - 1]
    }

    /// Takes up the key that a row of `data_keys` names.
    fn adopt(&self, fingerprint: B256, earlier: Option<Bytes>) -> Result<()> {
        let mut candidates = (self.given)().into_iter().map(DataKey).chain([self.current()]);
        let current = candidates.find(|key| key.fingerprint() == fingerprint);
        let current = current.ok_or(StoreError::WrongDataKey)?;
        let earlier =
            earlier.map_or(Some(Vec::new()), |sealed| current.open(Address::ZERO, &sealed));
        let earlier = earlier.ok_or(StoreError::Damaged("earlier"))?;
        let earlier = earlier.as_chunks().0.iter().map(|&key| DataKey(B256::new(key)));
        *self.history.write().unwrap_or_else(PoisonError::into_inner) =
            earlier.chain([current]).collect();
        Ok(())
    }

    /// A record can be under a key that has come into force since the database was last asked.
    pub(crate) fn open(&self, account: Address, sealed: &[u8]) -> Option<Vec<u8>> {
        let known = self.history().iter().rev().find_map(|key| key.open(account, sealed));
        known.or_else(|| {
            (self.given)().into_iter().find_map(|key| DataKey(key).open(account, sealed))
        })
    }
}

impl Store {
    /// The same store, able to keep private context. Fails if it holds some under another key.
    pub async fn with_data_key(self, key: B256) -> Result<Self> {
        self.with_data_keys(move || vec![key]).await
    }

    /// [`with_data_key`](Self::with_data_key) for a store that follows a
    /// [rotation](Self::rotate_data_key). `keys` is asked again whenever the database has moved to
    /// another key. A database that has none yet gets the first.
    pub async fn with_data_keys(
        self,
        keys: impl Fn() -> Vec<B256> + Send + Sync + 'static,
    ) -> Result<Self> {
        let first = DataKey(*keys().first().ok_or(StoreError::WrongDataKey)?);
        let keyring = Keyring { given: Box::new(keys), history: RwLock::new([first].into()) };
        let store = Self { keys: Some(keyring.into()), ..self };
        store.check_data_key().await.map(|_| store)
    }

    pub(crate) fn keyring(&self) -> Result<&Keyring> {
        self.keys.as_deref().ok_or(StoreError::WrongDataKey)
    }

    /// A secret for `purpose` and `input` that only a holder of the data key can work out. It comes from
    /// the database's first key, so a rotation does not change it.
    pub fn derive_secret(&self, purpose: &str, input: &[u8]) -> Result<B256> {
        Ok(self.keyring()?.history()[0].derive(purpose, input))
    }

    /// Binds the database to this data key, unless it is bound to another. Whatever is about to be
    /// stored under the key calls this first, so that no two gateways use different ones.
    pub async fn claim_data_key(&self) -> Result<()> {
        if !self.check_data_key().await? {
            self.claim_data_key_in(&mut self.writers.acquire().await?).await?;
        }
        Ok(())
    }

    pub(crate) async fn claim_data_key_in(&self, connection: &mut Connection) -> Result<()> {
        while !self.check_data_key_in(connection).await? {
            let ours = self.keyring()?.current().fingerprint();
            let insert =
                sql!("INSERT INTO data_keys VALUES (1, ?, NULL) ON CONFLICT DO NOTHING", ours);
            insert.run(connection).await?;
        }
        Ok(())
    }

    /// Whether the database is bound to a data key. Fails if that is none of this store's.
    pub async fn check_data_key(&self) -> Result<bool> {
        self.check_data_key_in(&mut self.pool.acquire().await?).await
    }

    async fn check_data_key_in(&self, connection: &mut Connection) -> Result<bool> {
        let keyring = self.keyring()?;
        let rows = sql!("SELECT fingerprint, earlier FROM data_keys").rows(connection).await?;
        let Some(row) = rows.first() else { return Ok(false) };
        let fingerprint = row.get("fingerprint")?;
        let earlier = row.optional("earlier")?;
        let knows_earlier = keyring.history().len() > 1;
        if fingerprint != keyring.current().fingerprint() || earlier.is_some() != knows_earlier {
            keyring.adopt(fingerprint, earlier)?;
        }
        Ok(true)
    }

    pub(crate) async fn seal_json(
        &self,
        account: Address,
        value: &impl Serialize,
    ) -> Result<Vec<u8>> {
        self.claim_data_key().await?;
        self.seal_claimed(account, value)
    }

    /// [`seal_json`](Self::seal_json), for a caller that has claimed the data key.
    pub(crate) fn seal_claimed(&self, account: Address, value: &impl Serialize) -> Result<Vec<u8>> {
        let json = serde_json::to_vec(value).map_err(|_| StoreError::Damaged("sealed"))?;
        self.keyring()?.current().seal(account, &json).ok_or(StoreError::WrongDataKey)
    }

    /// The parser's own message is dropped: it would put private context in the log.
    pub(crate) fn unseal_json<T: DeserializeOwned>(
        &self,
        account: Address,
        row: &Row,
        column: &'static str,
    ) -> Result<T> {
        let json = self.keyring()?.open(account, &row.get::<Bytes>(column)?);
        serde_json::from_slice(&json.ok_or(StoreError::WrongDataKey)?)
            .map_err(|_| StoreError::Damaged(column))
    }
}
