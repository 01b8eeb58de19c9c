//! The keys that subjects let sign for them. No private key is kept.

use alloy_primitives::{Address, Bytes};
use serde::Serialize;

use crate::{
    Result, Store,
    sql::{Row, Sql, sql},
};

/// A delegate, and what it may do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Delegate {
    /// Its key's address.
    pub address: Address,
    /// The chain of the MCOs that it may sign.
    pub chain_id: u64,
    /// Their scopes.
    pub scopes: Vec<String>,
    /// Their earliest timestamp.
    pub not_before: u64,
    /// Their latest expiry.
    pub expires: u64,
    /// The subject's signature on all of that, once it has been given.
    pub signature: Option<Bytes>,
}

pub(crate) fn select(account: Address, now: u64) -> Sql {
    sql!(
        "SELECT * FROM delegates WHERE account = ? AND expires >= ? ORDER BY not_before, delegate",
        account,
        now
    )
}

pub(crate) fn read(row: &Row) -> Result<Delegate> {
    Ok(Delegate {
        address: row.get("delegate")?,
        chain_id: row.get("chain_id")?,
        scopes: row.get("scopes")?,
        not_before: row.get("not_before")?,
        expires: row.get("expires")?,
        signature: row.optional("signature")?,
    })
}

impl Store {
    /// Adds a delegate that is not yet authorised, and drops the subject's expired ones.
    pub async fn propose_delegate(
        &self,
        account: Address,
        delegate: &Delegate,
        now: u64,
    ) -> Result<()> {
        self.run(sql!("DELETE FROM delegates WHERE account = ? AND expires < ?", account, now))
            .await?;
        let insert = sql!(
            "INSERT INTO delegates VALUES (?, ?, ?, ?, ?, ?, NULL)",
            account,
            delegate.address,
            delegate.chain_id,
            &delegate.scopes[..],
            delegate.not_before,
            delegate.expires,
        );
        self.run(insert).await.map(drop)
    }

    /// Returns `false` if the subject has no such delegate.
    pub async fn authorise_delegate(
        &self,
        account: Address,
        delegate: Address,
        signature: &[u8],
        entry: &impl Serialize,
    ) -> Result<bool> {
        let update = sql!(
            "UPDATE delegates SET signature = ? WHERE account = ? AND delegate = ?",
            signature,
            account,
            delegate,
        );
        self.audited(update, account, entry).await
    }

    /// A subject's delegates that have not expired.
    pub async fn delegates(&self, account: Address, now: u64) -> Result<Vec<Delegate>> {
        self.rows(select(account, now), read).await
    }

    /// Returns `false` if the subject has no such delegate.
    pub async fn revoke_delegate(
        &self,
        account: Address,
        delegate: Address,
        entry: &impl Serialize,
    ) -> Result<bool> {
        let delete =
            sql!("DELETE FROM delegates WHERE account = ? AND delegate = ?", account, delegate);
        self.audited(delete, account, entry).await
    }
}
