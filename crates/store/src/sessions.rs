//! Sign-in nonces and sessions. Expired ones are swept out as new ones are made.

use alloy_primitives::{Address, B256};

use crate::{Result, Store, sql::sql};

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
        let query = sql!(
            "SELECT account FROM sessions WHERE token_hash = ? AND expires > ?",
            token_hash,
            now
        );
        self.row(query, |row| row.get("account")).await
    }
}
