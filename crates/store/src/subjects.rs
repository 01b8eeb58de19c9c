//! What subjects have stored about themselves.

use alloy_primitives::{Address, Bytes, keccak256};

use crate::{
    Result, Store,
    sql::{in_time, sql},
};

impl Store {
    /// Replaces a subject's VCP context, which is kept encrypted.
    pub async fn set_vcp_context(&self, account: Address, context: &[u8], now: u64) -> Result<()> {
        let sealed = self.seal(account, context).await?;
        let upsert = sql!(
            "INSERT INTO vcp_contexts VALUES (?, ?, ?)
             ON CONFLICT (account) DO UPDATE SET context = excluded.context, updated_at = excluded.updated_at",
            account, &sealed[..], now,
        );
        self.run(upsert).await.map(drop)
    }

    /// A subject's VCP context, and when it was stored.
    pub async fn vcp_context(&self, account: Address) -> Result<Option<(Bytes, u64)>> {
        let query = sql!("SELECT context, updated_at FROM vcp_contexts WHERE account = ?", account);
        self.row(query, |row| {
            Ok((self.unseal(account, &row.get::<Bytes>("context")?)?, row.get("updated_at")?))
        })
        .await
    }

    /// Attaches a credential to a subject and drops its expired ones. Returns `false`, having
    /// changed nothing, when that would make more than `most`.
    pub async fn add_credential(
        &self,
        account: Address,
        credential: &str,
        expires: u64,
        most: u64,
        now: u64,
    ) -> Result<bool> {
        let mut transaction = self.begin().await?;
        sql!("DELETE FROM credentials WHERE account = ? AND expires <= ?", account, now)
            .run(&mut transaction)
            .await?;
        sql!(
            "INSERT INTO credentials VALUES (?, ?, ?, ?) ON CONFLICT DO NOTHING",
            account,
            keccak256(credential),
            credential,
            expires
        )
        .run(&mut transaction)
        .await?;
        let held = sql!("SELECT expires FROM credentials WHERE account = ?", account)
            .rows(&mut transaction)
            .await?;
        if held.len() as u64 > most {
            return Ok(false);
        }
        in_time(transaction.commit()).await.map(|()| true)
    }

    /// Deletes every row about a subject, all or none. A group that it is still in keeps its root.
    pub async fn erase(&self, account: Address) -> Result<()> {
        let mut transaction = self.begin().await?;
        for delete in [
            "DELETE FROM sessions",
            "DELETE FROM grants",
            "DELETE FROM delegates",
            "DELETE FROM closed_scopes",
            "DELETE FROM vcp_contexts",
            "DELETE FROM credentials",
            "DELETE FROM group_members",
            "DELETE FROM audit",
        ] {
            sql!(delete).push("WHERE account = ?").bind(account).run(&mut transaction).await?;
        }
        in_time(transaction.commit()).await?;
        if self.file.is_some() {
            // SQLite's log would otherwise keep the old pages until it wraps around.
            self.rows(sql!("PRAGMA wal_checkpoint(TRUNCATE)"), |_| Ok(())).await?;
        }
        Ok(())
    }

    /// A subject's credentials that have not expired, the longest-lived first.
    pub async fn credentials(&self, account: Address, now: u64) -> Result<Vec<String>> {
        let query = sql!(
            "SELECT credential FROM credentials WHERE account = ? AND expires > ? ORDER BY expires DESC, digest",
            account,
            now
        );
        self.rows(query, |row| row.get("credential")).await
    }
}
