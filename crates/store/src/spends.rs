//! What each caller has been allowed to spend: one ledger for each currency, which only grows.

use alloy_primitives::{Address, B256};
use serde_json::Value;

use crate::{
    Result, Store,
    sql::{Row, Sql, sql},
};

/// One spend. Its amounts are decimal text.
#[derive(Debug, Clone)]
pub struct SpendRow {
    /// Its place in the ledger, from 1.
    pub number: u64,
    /// Never before that of the spend before it.
    pub time: u64,
    /// What was spent.
    pub amount: String,
    /// The sum of the ledger, up to and including this.
    pub total: String,
    /// To whom.
    pub vendor: Option<String>,
    /// What a retry would be known by. No two spends share one.
    pub retry: Option<B256>,
    /// A hash of what was asked.
    pub request: B256,
    /// What was answered.
    pub answer: Value,
}

fn read(row: &Row) -> Result<SpendRow> {
    Ok(SpendRow {
        number: row.get("number")?,
        time: row.get("time")?,
        amount: row.get("amount")?,
        total: row.get("total")?,
        vendor: row.optional("vendor")?,
        retry: row.optional("retry")?,
        request: row.get("request")?,
        answer: row.json("answer")?,
    })
}

impl Store {
    /// Up to `limit` spends before the time `before`, the latest first.
    pub async fn spends(
        &self,
        account: Address,
        currency: &str,
        before: u64,
        limit: u64,
    ) -> Result<Vec<SpendRow>> {
        let query = sql!(
            "SELECT * FROM spends WHERE account = ? AND currency = ? AND time < ? ORDER BY time DESC, number DESC LIMIT ?",
            account,
            currency,
            before,
            limit,
        );
        self.rows(query, read).await
    }

    /// The spend that is known by `retry`.
    pub async fn spend_by_retry(&self, retry: B256) -> Result<Option<SpendRow>> {
        self.row(sql!("SELECT * FROM spends WHERE retry = ?", retry), read).await
    }

    /// Returns `false`, having changed nothing, if its number or its `retry` has been taken.
    pub async fn add_spend(
        &self,
        account: Address,
        currency: &str,
        spend: &SpendRow,
    ) -> Result<bool> {
        Ok(self.run(insert(account, currency, spend)).await? == 1)
    }
}

pub(crate) fn insert(account: Address, currency: &str, spend: &SpendRow) -> Sql {
    sql!(
        "INSERT INTO spends VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
        account,
        currency,
        spend.number,
        spend.time,
        &*spend.amount,
        &*spend.total,
        spend.vendor.as_deref(),
        spend.retry,
        spend.request,
        &*spend.answer.to_string(),
    )
}
