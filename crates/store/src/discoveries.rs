//! What is remembered of the searches for accounts' contracts. All of it can be found again.

use alloy_primitives::{Address, Bytes};
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Result, Store, StoreError,
    sql::{Row, sql},
};

/// What a row counts for at least, so that a limit on bytes is also one on rows.
const LEAST_WEIGHT: u64 = 4 << 10;

/// Leave to write one account's record on one chain. It ends when the record is erased.
#[derive(Debug, Clone, Copy)]
pub struct DiscoveryTicket {
    account: Address,
    chain_id: u64,
    number: i64,
}

impl Store {
    /// The record of earlier searches, or the default for none or for one that cannot be read. To make
    /// room within `most_bytes`, the records that were used longest ago are dropped.
    pub async fn begin_discovery<R: DeserializeOwned + Default>(
        &self,
        account: Address,
        chain_id: u64,
        now: u64,
        most_bytes: u64,
    ) -> Result<(DiscoveryTicket, R)> {
        let ticket = |number| DiscoveryTicket { account, chain_id, number };
        let query = sql!(
            "SELECT ticket, record FROM discoveries WHERE account = ? AND chain_id = ?",
            account,
            chain_id
        );
        let read = |row: &Row| Ok((row.get("ticket")?, row.get::<Bytes>("record")?));
        if let Some((number, record)) = self.row(query, read).await? {
            return Ok((ticket(number), serde_json::from_slice(&record).unwrap_or_default()));
        }
        self.trim_discoveries(most_bytes.saturating_sub(LEAST_WEIGHT)).await?;
        let number: i64 = rand::random();
        let insert = sql!(
            "INSERT INTO discoveries VALUES (?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
            account,
            chain_id,
            number,
            now,
            LEAST_WEIGHT,
            &b""[..],
        );
        self.run(insert).await?;
        Ok((ticket(number), R::default()))
    }

    /// Replaces the record that `ticket` is for, unless that has been erased meanwhile.
    pub async fn keep_discovery(
        &self,
        ticket: DiscoveryTicket,
        record: &impl Serialize,
        now: u64,
        most_bytes: u64,
    ) -> Result<()> {
        let record = serde_json::to_vec(record).map_err(|_| StoreError::Damaged("record"))?;
        let weight = LEAST_WEIGHT.max(record.len() as u64);
        let update = sql!(
            "UPDATE discoveries SET used_at = ?, weight = ?, record = ?
             WHERE account = ? AND chain_id = ? AND ticket = ?",
            now,
            weight,
            &record[..],
            ticket.account,
            ticket.chain_id,
            ticket.number,
        );
        self.run(update).await?;
        if weight > LEAST_WEIGHT { self.trim_discoveries(most_bytes).await } else { Ok(()) }
    }

    async fn trim_discoveries(&self, most_bytes: u64) -> Result<()> {
        let total =
            sql!("SELECT CAST(COALESCE(SUM(weight), 0) AS BIGINT) AS total FROM discoveries");
        if self.row(total, |row| row.get::<u64>("total")).await? <= Some(most_bytes) {
            return Ok(());
        }
        // A tenth more than is needed goes, so that the next searches need not do this again.
        let delete = sql!(
            "DELETE FROM discoveries WHERE (account, chain_id) IN (
                 SELECT account, chain_id FROM (
                     SELECT account, chain_id,
                         SUM(weight) OVER (ORDER BY used_at DESC, account, chain_id) AS newer
                     FROM discoveries
                 ) AS ranked WHERE newer > ?)",
            most_bytes - most_bytes / 10
        );
        self.run(delete).await.map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOM: u64 = 10 * LEAST_WEIGHT;

    async fn remembered(store: &Store, account: u8, now: u64) -> (DiscoveryTicket, String) {
        store.begin_discovery(Address::repeat_byte(account), 1, now, ROOM).await.unwrap()
    }

    #[tokio::test]
    async fn a_search_that_outlasts_an_erasure_leaves_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        let (ticket, _) = remembered(&store, 1, 0).await;
        store.keep_discovery(ticket, &"first", 0, ROOM).await.unwrap();
        let (ticket, record) = remembered(&store, 1, 0).await;
        assert_eq!(record, "first");

        store.erase(Address::repeat_byte(1)).await.unwrap();
        store.keep_discovery(ticket, &"late", 0, ROOM).await.unwrap();
        assert_eq!(remembered(&store, 1, 0).await.1, "");
    }

    #[tokio::test]
    async fn the_records_used_longest_ago_make_room() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        let large = "x".repeat(4 * LEAST_WEIGHT as usize);
        for account in 1..=3 {
            let (ticket, _) = remembered(&store, account, account.into()).await;
            store.keep_discovery(ticket, &large, account.into(), ROOM).await.unwrap();
        }
        assert_eq!(remembered(&store, 3, 4).await.1, large);
        assert_eq!(remembered(&store, 2, 4).await.1, large);
        assert_eq!(remembered(&store, 1, 4).await.1, "");
    }
}
