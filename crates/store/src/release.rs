//! Releasing what a subject has not made public, in one transaction.
//!
//! A release and a change of consent both hold the subject's lock, so one of them comes wholly before
//! the other. Once a revocation or an erasure has returned, every later release sees it.

use alloy_primitives::{Address, B256};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Delegate, Grant, Result, Store, audit,
    connection::Connection,
    consent, delegates, sessions,
    sql::{Row, Sql, in_time, short_hash, sql},
    subjects, vcp,
};

/// "mcp3", as the first key of PostgreSQL's advisory locks on subjects.
const LOCK_CLASS: i64 = 0x6d63_7033;

/// A transaction in which a subject's consent cannot change. Dropping it records nothing.
///
/// With SQLite it holds the one writer, so call nothing else that writes until it has ended.
pub struct Release<'a> {
    store: &'a Store,
    account: Address,
    transaction: Connection,
}

impl Store {
    /// Waits for the changes to a subject's consent that are under way, and keeps later ones waiting.
    pub async fn begin_release(&self, account: Address) -> Result<Release<'_>> {
        Ok(Release { store: self, account, transaction: self.begin_for(account).await? })
    }

    /// A transaction that holds the subject's lock. SQLite's one writer is lock enough.
    pub(crate) async fn begin_for(&self, account: Address) -> Result<Connection> {
        let mut transaction = self.begin().await?;
        if transaction.is_postgres() {
            let key = i64::from(short_hash(&account[..]) as i32);
            let lock = sql!(
                "SELECT 1 FROM pg_advisory_xact_lock(CAST(? AS INTEGER), CAST(? AS INTEGER))",
                LOCK_CLASS,
                key
            );
            lock.rows(&mut transaction).await?;
        }
        Ok(transaction)
    }
}

impl Release<'_> {
    /// The public scopes that the subject has closed.
    pub async fn closed_scopes(&mut self) -> Result<Vec<String>> {
        let query = sql!("SELECT scopes FROM closed_scopes WHERE account = ?", self.account);
        Ok(self.rows(query, |row| row.get("scopes")).await?.pop().unwrap_or_default())
    }

    /// Its grants that hold `now`, the oldest first.
    pub async fn grants(&mut self, now: u64) -> Result<Vec<Grant>> {
        self.rows(consent::select_grants(self.account, now), consent::read_grant).await
    }

    /// Its delegates that have not expired.
    pub async fn delegates(&mut self, now: u64) -> Result<Vec<Delegate>> {
        self.rows(delegates::select(self.account, now), delegates::read).await
    }

    /// Its credentials that have not expired.
    pub async fn credentials(&mut self, now: u64) -> Result<Vec<String>> {
        let query = subjects::select_credentials(self.account, now);
        self.rows(query, |row| row.get("credential")).await
    }

    /// Whether it is signed in anywhere. Erasure ends every session.
    pub async fn has_session(&mut self) -> Result<bool> {
        let query = sql!("SELECT expires FROM sessions WHERE account = ? LIMIT 1", self.account);
        Ok(!self.rows(query, |_| Ok(())).await?.is_empty())
    }

    /// Whether the session with this token is open `now`.
    pub async fn is_session_open(&mut self, token_hash: B256, now: u64) -> Result<bool> {
        let query = sessions::select(token_hash, now);
        Ok(!self.rows(query, |_| Ok(())).await?.is_empty())
    }

    /// Whether the API key with this id has been revoked.
    pub async fn is_key_revoked(&mut self, id: &str) -> Result<bool> {
        let query = sql!("SELECT id FROM api_keys WHERE id = ? AND revoked IS NOT NULL", id);
        Ok(!self.rows(query, |_| Ok(())).await?.is_empty())
    }

    /// Its VCP record.
    pub async fn vcp_record<R: DeserializeOwned>(&mut self) -> Result<Option<R>> {
        let Self { store, account, .. } = *self;
        let read = |row: &Row| store.unseal_json(account, row, "record");
        Ok(self.rows(vcp::select_record(account), read).await?.pop())
    }

    /// A platform's manifest.
    pub async fn manifest<M: DeserializeOwned>(&mut self, platform: Address) -> Result<Option<M>> {
        Ok(self.rows(vcp::select_manifest(platform), |row| row.json("manifest")).await?.pop())
    }

    /// Puts `entry` on the subject's audit record, and commits. Nothing may leave unless this succeeds.
    pub async fn record(mut self, entry: &impl Serialize) -> Result<()> {
        self.store.claim_data_key_in(&mut self.transaction).await?;
        let entry = self.store.seal_claimed(self.account, entry)?;
        audit::append(&mut self.transaction, self.account, &entry).await?;
        in_time(self.transaction.commit()).await
    }

    async fn rows<T>(&mut self, query: Sql, read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        query.rows(&mut self.transaction).await?.iter().map(read).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    const ACCOUNT: Address = Address::repeat_byte(1);

    async fn store_with_a_grant(folder: &tempfile::TempDir) -> Store {
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        let store = store.with_data_key(B256::ZERO).await.unwrap();
        let audience = "app.example".into();
        let grant =
            Grant { id: B256::ZERO, audience, scopes: Vec::new(), issued_at: 0, expires: 9 };
        store.add_grant(ACCOUNT, &grant, &"granted", 0).await.unwrap();
        store
    }

    async fn events(store: &Store) -> Vec<String> {
        let entries = store.audit_entries(ACCOUNT, u64::MAX, 9).await.unwrap();
        entries.into_iter().rev().map(|(_, event)| event).collect()
    }

    #[tokio::test]
    async fn a_revocation_waits_for_the_release_that_is_under_way() {
        let folder = tempfile::tempdir().unwrap();
        let store = store_with_a_grant(&folder).await;
        let mut release = store.begin_release(ACCOUNT).await.unwrap();
        let mut revocation = std::pin::pin!(store.revoke_grant(ACCOUNT, B256::ZERO, &"revoked"));
        assert!(tokio::time::timeout(Duration::from_millis(50), &mut revocation).await.is_err());

        assert_eq!(release.grants(0).await.unwrap().len(), 1);
        release.record(&"released").await.unwrap();
        assert!(revocation.await.unwrap());
        assert_eq!(events(&store).await, ["granted", "released", "revoked"]);
    }

    #[tokio::test]
    async fn an_erasure_can_keep_the_closed_scopes_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let store = store_with_a_grant(&folder).await;
        store.close_scopes(ACCOUNT, &["read.tokens".into()], &"closed").await.unwrap();
        store.erase_all_but_closed_scopes(ACCOUNT).await.unwrap();
        assert_eq!(store.closed_scopes(ACCOUNT).await.unwrap(), ["read.tokens"]);
        assert!(store.grants(ACCOUNT, 0).await.unwrap().is_empty());
        assert!(events(&store).await.is_empty());

        store.erase(ACCOUNT).await.unwrap();
        assert!(store.closed_scopes(ACCOUNT).await.unwrap().is_empty());
    }
}
