//! Subjects' VCP records and their history, both encrypted, and platforms' manifests.

use alloy_primitives::Address;
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;

use crate::{
    Result, Store, audit,
    sql::{Sql, in_time, sql},
};

/// The next version of a record, and what is stored with it or not at all.
pub struct RecordChange<'a, R> {
    /// One more than the version that was read.
    pub version: u64,
    /// The whole record.
    pub record: &'a R,
    /// For the history, with the number of entries that it keeps.
    pub transition: Option<(Value, u64)>,
    /// For the audit record.
    pub entry: Option<Value>,
}

pub(crate) fn select_record(account: Address) -> Sql {
    sql!("SELECT version, record FROM vcp_records WHERE account = ?", account)
}

pub(crate) fn select_manifest(platform: Address) -> Sql {
    sql!("SELECT manifest FROM manifests WHERE account = ?", platform)
}

impl Store {
    /// A subject's record, after its version.
    pub async fn vcp_record<R: DeserializeOwned>(
        &self,
        account: Address,
    ) -> Result<Option<(u64, R)>> {
        self.row(select_record(account), |row| {
            Ok((row.get("version")?, self.unseal_json(account, row, "record")?))
        })
        .await
    }

    /// Returns `false`, having changed nothing, if another writer has made that version.
    pub async fn put_vcp_record<R: Serialize>(
        &self,
        account: Address,
        change: RecordChange<'_, R>,
    ) -> Result<bool> {
        let RecordChange { version, record, transition, entry } = change;
        let record = self.seal_json(account, record).await?;
        let sealed = async |value: Option<&Value>| match value {
            Some(value) => self.seal_json(account, value).await.map(Some),
            None => Ok(None),
        };
        let (step, entry) =
            (sealed(transition.as_ref().map(|it| &it.0)).await?, sealed(entry.as_ref()).await?);

        let mut transaction = self.begin().await?;
        let write = match version {
            1 => sql!(
                "INSERT INTO vcp_records VALUES (?, 1, ?) ON CONFLICT DO NOTHING",
                account,
                &record[..]
            ),
            _ => sql!(
                "UPDATE vcp_records SET version = ?, record = ? WHERE account = ? AND version = ?",
                version,
                &record[..],
                account,
                version.saturating_sub(1),
            ),
        };
        if write.run(&mut transaction).await? == 0 {
            return Ok(false);
        }
        if let Some((step, (_, keep))) = step.zip(transition) {
            sql!("INSERT INTO vcp_transitions VALUES (?, ?, ?)", account, version, &step[..])
                .run(&mut transaction)
                .await?;
            let trim = sql!(
                "DELETE FROM vcp_transitions WHERE account = ? AND number <=
                 (SELECT number FROM vcp_transitions WHERE account = ? ORDER BY number DESC LIMIT 1 OFFSET ?)",
                account, account, keep,
            );
            trim.run(&mut transaction).await?;
        }
        if let Some(entry) = entry {
            audit::append(&mut transaction, account, &entry).await?;
        }
        in_time(transaction.commit()).await.map(|()| true)
    }

    /// A subject's transitions with a number above `after`, the oldest first.
    pub async fn vcp_transitions<T: DeserializeOwned>(
        &self,
        account: Address,
        after: u64,
    ) -> Result<Vec<(u64, T)>> {
        let query = sql!(
            "SELECT * FROM vcp_transitions WHERE account = ? AND number > ? ORDER BY number",
            account,
            after
        );
        self.rows(query, |row| {
            Ok((row.get("number")?, self.unseal_json(account, row, "transition")?))
        })
        .await
    }

    /// Replaces a platform's manifest.
    pub async fn put_manifest(&self, platform: Address, json: &str) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO manifests VALUES (?, ?) ON CONFLICT (account) DO UPDATE SET manifest = excluded.manifest",
            platform,
            json,
        );
        self.run(upsert).await.map(drop)
    }

    /// A platform's manifest.
    pub async fn manifest<M: DeserializeOwned>(&self, platform: Address) -> Result<Option<M>> {
        self.row(select_manifest(platform), |row| row.json("manifest")).await
    }
}
