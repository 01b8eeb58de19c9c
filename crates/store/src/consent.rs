//! Grants and closed scopes. Each change goes into the audit record with the `entry` that is given.

use std::collections::{BTreeSet, HashMap};

use alloy_primitives::{Address, B256};
use serde::Serialize;

use crate::{
    Result, Store,
    batch::padded,
    sql::{Row, Sql, sql},
};

/// A subject's consent, whose signature has been checked.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Grant {
    /// The digest that was signed.
    pub id: B256,
    /// Who may read.
    pub audience: String,
    /// What.
    pub scopes: Vec<String>,
    /// When it was signed.
    pub issued_at: u64,
    /// The last second in which it holds.
    pub expires: u64,
}

pub(crate) fn select_grants(account: Address, now: u64) -> Sql {
    sql!(
        "SELECT * FROM grants WHERE account = ? AND expires >= ? ORDER BY issued_at, id",
        account,
        now
    )
}

pub(crate) fn read_grant(row: &Row) -> Result<Grant> {
    Ok(Grant {
        id: row.get("id")?,
        audience: row.get("audience")?,
        scopes: row.get("scopes")?,
        issued_at: row.get("issued_at")?,
        expires: row.get("expires")?,
    })
}

impl Store {
    /// Adds a grant, and drops the subject's expired ones.
    pub async fn add_grant(
        &self,
        account: Address,
        grant: &Grant,
        entry: &impl Serialize,
        now: u64,
    ) -> Result<()> {
        self.run(sql!("DELETE FROM grants WHERE account = ? AND expires < ?", account, now))
            .await?;
        let insert = sql!(
            "INSERT INTO grants VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            account,
            grant.id,
            &*grant.audience,
            &grant.scopes[..],
            grant.issued_at,
            grant.expires,
        );
        self.audited(insert, account, entry).await.map(drop)
    }

    /// A subject's grants that hold `now`, the oldest first.
    pub async fn grants(&self, account: Address, now: u64) -> Result<Vec<Grant>> {
        self.rows(select_grants(account, now), read_grant).await
    }

    /// Up to `limit` subjects with a grant to `audience` that holds `now`, in the order of their addresses.
    pub async fn grantors(
        &self,
        audience: &str,
        after: Option<Address>,
        limit: u32,
        now: u64,
    ) -> Result<Vec<Address>> {
        let query = sql!(
            "SELECT DISTINCT account FROM grants WHERE lower(audience) = ? AND expires >= ? AND account > ?
             ORDER BY account LIMIT ?",
            &*audience.to_ascii_lowercase(),
            now,
            after.as_ref().map_or(&[][..], |account| account.as_slice()),
            limit,
        );
        self.rows(query, |row| row.get("account")).await
    }

    /// Returns `false` if the subject has no such grant.
    pub async fn revoke_grant(
        &self,
        account: Address,
        id: B256,
        entry: &impl Serialize,
    ) -> Result<bool> {
        let delete = sql!("DELETE FROM grants WHERE account = ? AND id = ?", account, id);
        self.audited(delete, account, entry).await
    }

    /// The public scopes that a subject has closed.
    pub async fn closed_scopes(&self, account: Address) -> Result<Vec<String>> {
        let read = |store: Self, accounts: Vec<Address>| async move {
            let distinct = Vec::from_iter(BTreeSet::from_iter(accounts.iter().copied()));
            let query = sql!("SELECT * FROM closed_scopes WHERE account")
                .any_of(&Vec::from_iter(padded(&distinct).copied()));
            let rows =
                store.rows(query, |row| Ok((row.get("account")?, row.get("scopes")?))).await?;
            let closed: HashMap<Address, Vec<String>> = rows.into_iter().collect();
            Ok(accounts
                .iter()
                .map(|account| closed.get(account).cloned().unwrap_or_default())
                .collect())
        };
        self.batchers.closed_scopes.ask(self, account, read).await
    }

    /// Makes `scopes` the closed ones.
    pub async fn close_scopes(
        &self,
        account: Address,
        scopes: &[String],
        entry: &impl Serialize,
    ) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO closed_scopes VALUES (?, ?) ON CONFLICT (account) DO UPDATE SET scopes = excluded.scopes",
            account,
            scopes,
        );
        self.audited(upsert, account, entry).await.map(drop)
    }
}
