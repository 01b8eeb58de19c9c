//! IPFS blocks, by multihash, so that every spelling of a CID finds the same bytes.

use alloy_primitives::Bytes;
use sqlx::AnyConnection;

use crate::{
    Result, Store,
    sql::{in_time, sql},
};

pub(crate) async fn insert_blocks(
    blocks: &[(Vec<u8>, Bytes)],
    connection: &mut AnyConnection,
) -> Result<()> {
    let mut blocks: Vec<_> = blocks.iter().collect();
    // One order for all writers, so that two cannot deadlock on shared blocks.
    blocks.sort_unstable_by_key(|(multihash, _)| multihash);
    for (multihash, data) in blocks {
        // A block is written only after it has been verified, so this also mends a damaged one.
        sql!(
            "INSERT INTO blocks VALUES (?, ?) ON CONFLICT (multihash) DO UPDATE SET data = excluded.data
             WHERE blocks.data <> excluded.data",
            &multihash[..], &data[..],
        )
        .run(connection)
        .await?;
    }
    Ok(())
}

impl Store {
    /// Keeps blocks, each with its multihash. The caller has checked that they match.
    pub async fn put_blocks(&self, blocks: &[(Vec<u8>, Bytes)]) -> Result<()> {
        let mut transaction = self.begin().await?;
        insert_blocks(blocks, &mut transaction).await?;
        in_time(transaction.commit()).await
    }

    /// The block with this multihash.
    pub async fn block(&self, multihash: &[u8]) -> Result<Option<Bytes>> {
        self.row(sql!("SELECT data FROM blocks WHERE multihash = ?", multihash), |row| {
            row.get("data")
        })
        .await
    }
}
