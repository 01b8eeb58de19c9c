//! Logs of collections, governors and attestation services, by the account that they are about.

use std::ops::RangeInclusive;

use alloy_primitives::{Address, B256, Bytes};

use crate::{
    Move, Position, Result, Store, Stream,
    bulk::{self, Cell},
    sql::{in_time, sql},
};

/// One log.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Event {
    /// The account that it is about.
    pub account: Address,
    /// Where it is.
    pub position: Position,
    /// The hash of its block.
    pub block_hash: B256,
    /// The time of its block, if the node sent it with the log.
    pub timestamp: Option<u64>,
    /// Its topics.
    pub topics: Vec<B256>,
    /// Its data.
    pub data: Bytes,
}

impl Store {
    /// Makes `events` the only ones in `blocks` and moves the cursor: both or neither.
    pub async fn replace_events(
        &self,
        stream: Stream,
        cursor: Move<'_>,
        blocks: RangeInclusive<u64>,
        events: &[Event],
    ) -> Result<()> {
        let mut transaction = self.begin().await?;
        cursor.apply(stream, &mut transaction).await?;
        sql!(
            "DELETE FROM events WHERE stream = ? AND block_number BETWEEN ? AND ?",
            stream.id,
            *blocks.start(),
            *blocks.end()
        )
        .run(&mut transaction)
        .await?;
        let rows: Vec<_> = events.iter().map(|event| (event, event.topics.concat())).collect();
        bulk::append(&mut transaction, "events", &rows, |(event, topics)| {
            [
                stream.id.into(),
                event.position.block_number.into(),
                event.position.log_index.into(),
                Cell::Bytes(&event.account[..]),
                Cell::Bytes(&event.block_hash[..]),
                event.timestamp.into(),
                Cell::Bytes(topics),
                Cell::Bytes(&event.data),
            ]
        })
        .await?;
        in_time(transaction.commit()).await
    }

    /// Up to `limit` events about `account` in blocks up to `last_block`, newest first. With `actors`,
    /// only those whose second indexed field is one of them.
    pub async fn events(
        &self,
        stream: Stream,
        account: Address,
        actors: Option<&[Address]>,
        last_block: u64,
        limit: u32,
    ) -> Result<Vec<Event>> {
        let mut query = sql!(
            "SELECT * FROM events WHERE stream = ? AND account = ? AND block_number <= ?",
            stream.id,
            account,
            last_block
        );
        if let Some(actors) = actors {
            query = query.push("AND substr(topics, 77, 20)").any_of(actors);
        }
        self.rows(
            query.push("ORDER BY block_number DESC, log_index DESC LIMIT ?").bind(limit),
            |row| {
                Ok(Event {
                    account,
                    position: Position {
                        block_number: row.get("block_number")?,
                        log_index: row.get("log_index")?,
                    },
                    block_hash: row.get("block_hash")?,
                    timestamp: row.optional("timestamp")?,
                    topics: row
                        .get::<Bytes>("topics")?
                        .as_chunks()
                        .0
                        .iter()
                        .copied()
                        .map(B256::new)
                        .collect(),
                    data: row.optional("data")?.unwrap_or_default(),
                })
            },
        )
        .await
    }
}
