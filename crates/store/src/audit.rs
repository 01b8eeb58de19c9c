//! Each subject's record of its consent, and of what was released under it.

use alloy_primitives::Address;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    Result, Store,
    connection::Connection,
    sql::{Sql, in_time, sql},
};

/// `entry` is sealed already, since sealing can need a connection of its own.
pub(crate) async fn append(
    connection: &mut Connection,
    account: Address,
    entry: &[u8],
) -> Result<()> {
    // On PostgreSQL, another writer can take the number first.
    loop {
        let insert = sql!(
            "INSERT INTO audit SELECT ?, COALESCE(MAX(number), 0) + 1, ? FROM audit WHERE account = ?
             ON CONFLICT DO NOTHING",
            account,
            entry,
            account,
        );
        if insert.run(connection).await? == 1 {
            return Ok(());
        }
    }
}

impl Store {
    /// Adds an entry to a subject's record.
    pub async fn record(&self, account: Address, entry: &impl Serialize) -> Result<()> {
        let entry = self.seal_json(account, entry).await?;
        append(&mut self.writers.acquire().await?, account, &entry).await
    }

    /// [`audit_entries`](Self::audit_entries) as JSON.
    #[deprecated(note = "use `audit_entries`, which gives any type")]
    pub async fn audit(
        &self,
        account: Address,
        before: u64,
        limit: u32,
    ) -> Result<Vec<(u64, Value)>> {
        self.audit_entries(account, before, limit).await
    }

    /// Up to `limit` entries with a number below `before`, the newest first, each with its number.
    pub async fn audit_entries<E: DeserializeOwned>(
        &self,
        account: Address,
        before: u64,
        limit: u32,
    ) -> Result<Vec<(u64, E)>> {
        let query = sql!(
            "SELECT number, entry FROM audit WHERE account = ? AND number < ? ORDER BY number DESC LIMIT ?",
            account,
            before,
            limit,
        );
        self.rows(query, |row| Ok((row.get("number")?, self.unseal_json(account, row, "entry")?)))
            .await
    }

    /// Runs `change` and, if it has changed a row, records `entry`: both or neither.
    pub(crate) async fn audited(
        &self,
        change: Sql,
        account: Address,
        entry: &impl Serialize,
    ) -> Result<bool> {
        let entry = self.seal_json(account, entry).await?;
        let mut transaction = self.begin_for(account).await?;
        let changed = change.run(&mut transaction).await? > 0;
        if changed {
            append(&mut transaction, account, &entry).await?;
        }
        in_time(transaction.commit()).await.map(|()| changed)
    }
}
