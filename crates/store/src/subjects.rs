//! What subjects have stored about themselves.

use alloy_primitives::{Address, keccak256};

use crate::{
    Result, Store,
    sql::{Sql, in_time, sql},
};

pub(crate) fn select_credentials(account: Address, now: u64) -> Sql {
    sql!(
        "SELECT credential FROM credentials WHERE account = ? AND expires > ? ORDER BY expires DESC, digest",
        account,
        now
    )
}

impl Store {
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

    /// Takes every credential off a subject, and returns how many there were.
    pub async fn remove_credentials(&self, account: Address) -> Result<u64> {
        let mut transaction = self.begin_for(account).await?;
        let delete = sql!("DELETE FROM credentials WHERE account = ?", account);
        let count = delete.run(&mut transaction).await?;
        in_time(transaction.commit()).await.map(|()| count)
    }

    /// Deletes every row about a subject, all or none. A group that it is still in keeps its root.
    pub async fn erase(&self, account: Address) -> Result<()> {
        self.erase_with(account, Some("DELETE FROM closed_scopes")).await
    }

    /// [`erase`](Self::erase), but the scopes that the subject has closed stay closed.
    pub async fn erase_all_but_closed_scopes(&self, account: Address) -> Result<()> {
        self.erase_with(account, None).await
    }

    async fn erase_with(&self, account: Address, further: Option<&'static str>) -> Result<()> {
        let mut transaction = self.begin_for(account).await?;
        sql!(
            "DELETE FROM spends WHERE account IN (SELECT ledger FROM mandates WHERE account = ?)",
            account
        )
        .run(&mut transaction)
        .await?;
        let deletes = [
            "DELETE FROM mandates",
            "DELETE FROM approvals",
            "DELETE FROM oauth_tokens",
            "DELETE FROM sessions",
            "DELETE FROM grants",
            "DELETE FROM delegates",
            "DELETE FROM vcp_records",
            "DELETE FROM vcp_transitions",
            "DELETE FROM manifests",
            "DELETE FROM agents",
            "DELETE FROM inbox",
            "DELETE FROM escalations",
            "DELETE FROM spends",
            "DELETE FROM credentials",
            "DELETE FROM mettle_sessions",
            "DELETE FROM mettle_attempts",
            "DELETE FROM group_members",
            "DELETE FROM discoveries",
            "DELETE FROM audit",
        ];
        for delete in deletes.into_iter().chain(further) {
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
        self.rows(select_credentials(account, now), |row| row.get("credential")).await
    }
}
