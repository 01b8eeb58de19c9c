//! Sessions, and whatever may be used only once. Expired ones are swept out as new ones are made.

use alloy_primitives::{Address, B256};

use crate::{
    Result, Store,
    sql::{Sql, sql},
};

impl Store {
    /// Remembers a nonce that was handed out.
    pub async fn add_nonce(&self, nonce: &str, expires: u64, now: u64) -> Result<()> {
        self.run(sql!("DELETE FROM nonces WHERE expires <= ?", now)).await?;
        self.run(sql!("INSERT INTO nonces VALUES (?, ?)", nonce, expires)).await.map(drop)
    }

    /// Uses a nonce up. Of any number of concurrent callers, at most one gets `true`.
    pub async fn take_nonce(&self, nonce: &str, now: u64) -> Result<bool> {
        Ok(self.run(sql!("DELETE FROM nonces WHERE nonce = ? AND expires > ?", nonce, now)).await?
            == 1)
    }

    /// Marks `key` as used up to and including `expires`. Of any number of concurrent callers, at most
    /// one gets `true`.
    pub async fn spend(&self, key: B256, expires: u64, now: u64) -> Result<bool> {
        self.sweep_spent(now).await?;
        let insert = sql!("INSERT INTO spent VALUES (?, ?) ON CONFLICT DO NOTHING", key, expires);
        Ok(self.run(insert).await? == 1)
    }

    /// The margin is for a replica whose clock is behind this one's.
    pub(crate) async fn sweep_spent(&self, now: u64) -> Result<()> {
        self.run(sql!("DELETE FROM spent WHERE expires < ?", now.saturating_sub(600)))
            .await
            .map(drop)
    }

    /// Whether `key` has been spent, and is still remembered.
    pub async fn is_spent(&self, key: B256, now: u64) -> Result<bool> {
        let query =
            sql!("SELECT COUNT(*) AS n FROM spent WHERE key = ? AND expires >= ?", key, now);
        Ok(self.count(query).await? > 0)
    }

    /// Ends one session.
    pub async fn end_session(&self, token_hash: B256) -> Result<()> {
        self.run(sql!("DELETE FROM sessions WHERE token_hash = ?", token_hash)).await.map(drop)
    }

    /// Opens a session. Only the hash of its token is kept, so a copy of the database opens none.
    pub async fn add_session(
        &self,
        token_hash: B256,
        account: Address,
        expires: u64,
        now: u64,
    ) -> Result<()> {
        self.run(sql!("DELETE FROM sessions WHERE expires <= ?", now)).await?;
        self.run(sql!("INSERT INTO sessions VALUES (?, ?, ?)", token_hash, account, expires))
            .await
            .map(drop)
    }

    /// The account of a session that has not expired.
    pub async fn session(&self, token_hash: B256, now: u64) -> Result<Option<Address>> {
        self.row(select(token_hash, now), |row| row.get("account")).await
    }
}

pub(crate) fn select(token_hash: B256, now: u64) -> Sql {
    sql!("SELECT account FROM sessions WHERE token_hash = ? AND expires > ?", token_hash, now)
}
