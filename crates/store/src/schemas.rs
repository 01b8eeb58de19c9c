//! Writing what registries have published.

use std::{collections::BTreeMap, ops::RangeInclusive};

use alloy_primitives::{Address, B256};
use mcp3_dmcp::Publication;

use crate::{
    Move, Result, Store, Stream, backlog,
    bulk::{self, Cell},
    connection::Connection,
    generations,
    sql::{Sql, in_time, short_hash, sql},
};

/// A write of more than these is taken to be part of a backfill.
const BACKFILL_ENTRIES: usize = 256;

/// Where a log is in its chain.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    /// The block's height.
    pub block_number: u64,
    /// The log's place in the block.
    pub log_index: u64,
}

/// One `SchemaPublished` log.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Entry {
    /// What it says.
    pub publication: Publication,
    /// Where it is.
    pub position: Position,
    /// The hash of its block.
    pub block_hash: B256,
    /// The hash of its transaction.
    pub tx_hash: B256,
    /// The key of its content. Entries whose URIs fix the same bytes share one.
    pub content: B256,
    /// Whether its content is to be fetched.
    pub fetch: bool,
}

/// The id without its last `@` and what follows.
pub(crate) fn family_hash(id: &[u8]) -> i64 {
    short_hash(&id[..id.iter().rposition(|&byte| byte == b'@').unwrap_or(id.len())])
}

/// Those of its family and of itself, which are the same for an id with no `@`.
pub(crate) fn hashes(id: &[u8]) -> (i64, i64) {
    let own = short_hash(id);
    (if id.contains(&b'@') { family_hash(id) } else { own }, own)
}

impl Store {
    /// Makes `entries` the only ones in `blocks`, queues their content and moves the cursor: all of
    /// it or none.
    pub async fn replace_schemas(
        &self,
        stream: Stream,
        cursor: Move<'_>,
        blocks: RangeInclusive<u64>,
        entries: &[Entry],
        now: u64,
    ) -> Result<()> {
        let mut transaction = self.begin().await?;
        // A backfill does not wait for the disk. What a crash loses, it loses with the cursor's move,
        // and so it is read again.
        let is_backfill = matches!(cursor, Move::To { .. }) && entries.len() > BACKFILL_ENTRIES;
        if is_backfill && transaction.is_postgres() {
            sql!("SET LOCAL synchronous_commit = off").run(&mut transaction).await?;
        }
        cursor.apply(stream, &mut transaction).await?;
        let in_blocks = |sql: Sql| {
            sql.push("FROM schemas WHERE stream = ? AND block_number BETWEEN ? AND ?")
                .bind(stream.id)
                .bind(*blocks.start())
                .bind(*blocks.end())
        };
        let mut changes = BTreeMap::<Address, i64>::new();
        for row in in_blocks(sql!("SELECT publisher, COUNT(*) AS held"))
            .push("GROUP BY publisher")
            .rows(&mut transaction)
            .await?
        {
            changes.insert(row.get("publisher")?, -row.get::<i64>("held")?);
        }
        if !changes.is_empty() {
            in_blocks(sql!("DELETE")).run(&mut transaction).await?;
        }
        entries
            .iter()
            .for_each(|entry| *changes.entry(entry.publication.publisher).or_default() += 1);

        let generation = generations::for_new(entries.len(), stream, &mut transaction).await?;
        bulk::append(&mut transaction, "schemas", entries, |entry| {
            let Publication { id, uri, publisher, timestamp } = &entry.publication;
            let (family_hash, id_hash) = hashes(id);
            [
                stream.id.into(),
                entry.position.block_number.into(),
                entry.position.log_index.into(),
                Cell::Bytes(&entry.block_hash[..]),
                Cell::Bytes(&entry.tx_hash[..]),
                Cell::Bytes(&publisher[..]),
                (*timestamp).into(),
                Cell::Bytes(&entry.content[..]),
                family_hash.into(),
                id_hash.into(),
                Cell::Bytes(id),
                Cell::Bytes(uri),
                Cell::Text(String::from_utf8_lossy(&id[..id.len().min(128)]).to_lowercase()),
                generation.into(),
            ]
        })
        .await?;
        count(stream, changes, &mut transaction).await?;
        backlog::add(stream, entries, now, &mut transaction).await?;
        in_time(transaction.commit()).await
    }
}

/// Adds to each publisher's count of schemas.
async fn count(
    stream: Stream,
    changes: BTreeMap<Address, i64>,
    connection: &mut Connection,
) -> Result<()> {
    let changes: Vec<_> = changes.into_iter().filter(|&(_, change)| change != 0).collect();
    let statement = (
        "publishers",
        "ON CONFLICT (stream, publisher) DO UPDATE SET schemas = publishers.schemas + excluded.schemas",
    );
    bulk::insert(connection, statement, &changes, |(publisher, change)| {
        [stream.id.into(), Cell::Bytes(&publisher[..]), (*change).into()]
    })
    .await
}
