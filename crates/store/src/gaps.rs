//! The blocks that a cursor has passed without reading them.

use std::ops::RangeInclusive;

use crate::{
    Result, Store, Stream,
    sql::{in_time, sql},
};

impl Store {
    /// The range that holds every unread block behind a stream's cursor, if there is one.
    pub async fn gap(&self, stream: Stream) -> Result<Option<RangeInclusive<u64>>> {
        let query = sql!("SELECT first_block, last_block FROM gaps WHERE stream = ?", stream.id);
        self.row(query, |row| Ok(row.get("first_block")?..=row.get("last_block")?)).await
    }

    /// Widens a stream's gap to hold `blocks`. Call it before the cursor passes them, so that a crash
    /// between the two leaves too much marked and never too little.
    pub async fn add_gap(&self, stream: Stream, blocks: RangeInclusive<u64>) -> Result<()> {
        let upsert = sql!(
            "INSERT INTO gaps VALUES (?, ?, ?) ON CONFLICT (stream) DO UPDATE SET
                 first_block = CASE WHEN excluded.first_block < gaps.first_block
                     THEN excluded.first_block ELSE gaps.first_block END,
                 last_block = CASE WHEN excluded.last_block > gaps.last_block
                     THEN excluded.last_block ELSE gaps.last_block END",
            stream.id,
            *blocks.start(),
            *blocks.end(),
        );
        self.run(upsert).await.map(drop)
    }

    /// Takes `read` out of a stream's gap, if it covers the gap's start.
    pub async fn narrow_gap(&self, stream: Stream, read: RangeInclusive<u64>) -> Result<()> {
        let mut transaction = self.begin().await?;
        sql!(
            "UPDATE gaps SET first_block = ? WHERE stream = ? AND first_block BETWEEN ? AND ?",
            read.end().saturating_add(1),
            stream.id,
            *read.start(),
            *read.end(),
        )
        .run(&mut transaction)
        .await?;
        sql!("DELETE FROM gaps WHERE stream = ? AND first_block > last_block", stream.id)
            .run(&mut transaction)
            .await?;
        in_time(transaction.commit()).await
    }
}
