//! Limits that an owner has set for an agent, and the actions that wait for that owner.
//!
//! Every change holds the owner's lock. So once a mandate has been changed or ended, nothing more is
//! spent under its old terms.

use alloy_primitives::{Address, B256};
use serde_json::Value;

use crate::{
    Result, SpendRow, Store, StoreError,
    connection::Connection,
    spends,
    sql::{Row, in_time, sql},
};

/// A mandate.
#[derive(Debug, Clone)]
pub struct MandateRow {
    /// Random.
    pub id: String,
    /// Who alone can change it.
    pub owner: Address,
    /// What its spends are stored under.
    pub ledger: Address,
    /// How many times it has been written.
    pub version: u64,
    /// When it was first stored.
    pub created: u64,
    /// As the owner wrote them.
    pub terms: Value,
}

/// An action that was put to a mandate's owner.
#[derive(Debug, Clone)]
pub struct ApprovalRow {
    /// Random.
    pub id: String,
    /// A hash of the action, until the approval is used.
    pub action: Option<B256>,
    /// How far it has come.
    pub status: ApprovalStatus,
    /// The last second in which it is kept.
    pub expires: u64,
    /// What the owner is shown.
    pub request: Value,
}

/// How far an approval has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ApprovalStatus {
    Pending,
    Approved,
    Declined,
    Used,
}

impl ApprovalStatus {
    /// In lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Approved => "approved",
            Self::Declined => "declined",
            Self::Used => "used",
        }
    }
}

fn read_mandate(row: &Row) -> Result<MandateRow> {
    Ok(MandateRow {
        id: row.get("id")?,
        owner: row.get("account")?,
        ledger: row.get("ledger")?,
        version: row.get("version")?,
        created: row.get("created")?,
        terms: row.json("terms")?,
    })
}

fn read_approval(row: &Row) -> Result<ApprovalRow> {
    use ApprovalStatus::{Approved, Declined, Pending, Used};
    let name: String = row.get("status")?;
    let status = [Pending, Approved, Declined, Used].into_iter().find(|it| it.name() == name);
    Ok(ApprovalRow {
        id: row.get("id")?,
        action: row.optional("action")?,
        status: status.ok_or(StoreError::Damaged("status"))?,
        expires: row.get("expires")?,
        request: row.json("request")?,
    })
}

impl Store {
    /// Stores a new mandate.
    pub async fn add_mandate(&self, mandate: &MandateRow) -> Result<()> {
        let MandateRow { id, owner, ledger, version, created, terms } = mandate;
        let terms = terms.to_string();
        let insert = sql!(
            "INSERT INTO mandates VALUES (?, ?, ?, ?, ?, ?)",
            &**id,
            *owner,
            *ledger,
            *version,
            *created,
            &*terms
        );
        self.run(insert).await.map(drop)
    }

    /// The mandate `id`.
    pub async fn mandate(&self, id: &str) -> Result<Option<MandateRow>> {
        self.row(sql!("SELECT * FROM mandates WHERE id = ?", id), read_mandate).await
    }

    /// An owner's mandates, the oldest first.
    pub async fn mandates(&self, owner: Address) -> Result<Vec<MandateRow>> {
        let query = sql!("SELECT * FROM mandates WHERE account = ? ORDER BY created, id", owner);
        self.rows(query, read_mandate).await
    }

    /// Gives a mandate its new terms. What has been spent stays.
    pub async fn change_mandate(&self, mandate: &MandateRow) -> Result<()> {
        let mut transaction = self.begin_for(mandate.owner).await?;
        let terms = mandate.terms.to_string();
        sql!(
            "UPDATE mandates SET version = version + 1, terms = ? WHERE id = ?",
            &*terms,
            &*mandate.id
        )
        .run(&mut transaction)
        .await?;
        in_time(transaction.commit()).await
    }

    /// Deletes a mandate, with its spends and approvals.
    pub async fn end_mandate(&self, mandate: &MandateRow) -> Result<()> {
        let mut transaction = self.begin_for(mandate.owner).await?;
        for delete in [
            sql!("DELETE FROM mandates WHERE id = ?", &*mandate.id),
            sql!("DELETE FROM approvals WHERE mandate = ?", &*mandate.id),
            sql!("DELETE FROM spends WHERE account = ?", mandate.ledger),
        ] {
            delete.run(&mut transaction).await?;
        }
        in_time(transaction.commit()).await
    }

    /// A transaction in which `mandate` stays as it was read. `None` if it has changed already.
    async fn begin_under(&self, mandate: &MandateRow) -> Result<Option<Connection>> {
        let mut transaction = self.begin_for(mandate.owner).await?;
        let query = sql!(
            "SELECT id FROM mandates WHERE id = ? AND version = ?",
            &*mandate.id,
            mandate.version
        );
        let is_current = !query.rows(&mut transaction).await?.is_empty();
        Ok(is_current.then_some(transaction))
    }

    /// Adds a spend, and uses its `approval` up. Returns `false`, having changed nothing, if the mandate,
    /// its ledger or the approval is no longer as it was read.
    pub async fn spend_under(
        &self,
        mandate: &MandateRow,
        currency: &str,
        spend: &SpendRow,
        approval: Option<&str>,
    ) -> Result<bool> {
        let Some(mut transaction) = self.begin_under(mandate).await? else { return Ok(false) };
        let use_up = approval.map(|id| {
            sql!("UPDATE approvals SET status = 'used', action = NULL WHERE id = ? AND status = 'approved'", id)
        });
        let changes: Vec<_> =
            use_up.into_iter().chain([spends::insert(mandate.ledger, currency, spend)]).collect();
        for change in changes {
            if change.run(&mut transaction).await? == 0 {
                return Ok(false);
            }
        }
        in_time(transaction.commit()).await.map(|()| true)
    }

    /// Returns `false`, having added nothing, if the mandate has changed or the action is there already.
    pub async fn add_approval(
        &self,
        mandate: &MandateRow,
        approval: &ApprovalRow,
        now: u64,
    ) -> Result<bool> {
        self.run(sql!("DELETE FROM approvals WHERE expires < ?", now)).await?;
        let Some(mut transaction) = self.begin_under(mandate).await? else { return Ok(false) };
        let insert = sql!(
            "INSERT INTO approvals VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            &*approval.id,
            &*mandate.id,
            mandate.owner,
            approval.action,
            approval.status.name(),
            approval.expires,
            &*approval.request.to_string(),
        );
        let is_added = insert.run(&mut transaction).await? == 1;
        in_time(transaction.commit()).await.map(|()| is_added)
    }

    /// A mandate's approvals that have not expired, the oldest first.
    pub async fn approvals(&self, mandate: &str, now: u64) -> Result<Vec<ApprovalRow>> {
        let query = sql!(
            "SELECT * FROM approvals WHERE mandate = ? AND expires >= ? ORDER BY expires, id",
            mandate,
            now
        );
        self.rows(query, read_approval).await
    }

    /// Of any number of concurrent decisions on one that is pending, one gets `true`.
    pub async fn decide_approval(&self, id: &str, status: ApprovalStatus) -> Result<bool> {
        let update = sql!(
            "UPDATE approvals SET status = ? WHERE id = ? AND status = 'pending'",
            status.name(),
            id
        );
        Ok(self.run(update).await? == 1)
    }
}
