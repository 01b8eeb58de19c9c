//! IPFS blocks, by multihash, so that every spelling of a CID finds the same bytes.

use alloy_primitives::Bytes;

use crate::{
    Result, Store,
    batch::padded,
    sql::{Sql, in_time, sql},
};

/// In one order for all writers, so that two cannot deadlock on shared blocks.
pub(crate) fn insertions(blocks: &[(Vec<u8>, Bytes)]) -> Vec<Sql> {
    let mut blocks: Vec<_> = blocks.iter().collect();
    blocks.sort_unstable_by_key(|(multihash, _)| multihash);
    // A block is written only after it has been verified, so this also mends a damaged one.
    let insert = |(multihash, data): &(Vec<u8>, Bytes)| {
        sql!(
            "INSERT INTO blocks VALUES (?, ?) ON CONFLICT (multihash) DO UPDATE SET data = excluded.data
             WHERE blocks.data <> excluded.data",
            &multihash[..], &data[..],
        )
    };
    blocks.into_iter().map(insert).collect()
}

impl Store {
    /// Keeps blocks, each with its multihash. The caller has checked that they match.
    pub async fn put_blocks(&self, blocks: &[(Vec<u8>, Bytes)]) -> Result<()> {
        let mut transaction = self.begin().await?;
        for insert in insertions(blocks) {
            insert.run(&mut transaction).await?;
        }
        in_time(transaction.commit()).await
    }

    /// The block with this multihash.
    pub async fn block(&self, multihash: &[u8]) -> Result<Option<Bytes>> {
        let read = |store: Self, wanted: Vec<Vec<u8>>| async move {
            let query = sql!("SELECT * FROM blocks WHERE multihash IN (")
                .each(padded(&wanted), |sql, hash| sql.push("?").bind(&hash[..]));
            let held = store
                .rows(query.push(")"), |row| {
                    Ok((row.get::<Bytes>("multihash")?, row.get::<Bytes>("data")?))
                })
                .await?;
            Ok(wanted
                .iter()
                .map(|hash| held.iter().find(|it| it.0 == *hash).map(|it| it.1.clone()))
                .collect())
        };
        self.batchers.blocks.ask(self, multihash.into(), read).await
    }
}
