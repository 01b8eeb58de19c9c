//! What registries have published.

use std::ops::RangeInclusive;

use alloy_primitives::{B256, Bytes};
use mcp3_dmcp::{Publication, Status};

use crate::{
    Move, Result, Store, Stream,
    sql::{Row, Sql, in_time, short_hash, sql},
};

const ROWS_PER_INSERT: usize = 250;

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
}

/// An entry, with the state of its content.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Listed {
    /// The entry. Its id and URI are cut after [`Listed::MAX_TEXT`] bytes and one more.
    pub entry: Entry,
    /// Whether its block is final.
    pub is_final: bool,
    /// The status of its content.
    pub status: Status,
    /// Why the content is not verified, or what has changed at its source.
    pub detail: Option<String>,
    /// The SHA-256 of the content, once verified.
    pub sha256: Option<B256>,
    /// Where the content is on IPFS, once verified.
    pub ipfs_path: Option<String>,
}

impl Listed {
    /// The longest id or URI that is returned whole. The store keeps longer ones whole too.
    pub const MAX_TEXT: usize = 2048;

    fn select(stream: Stream) -> Sql {
        let length = Self::MAX_TEXT as u32 + 1;
        sql!(
            "SELECT substr(s.id, 1, CAST(? AS INTEGER)) AS id, substr(s.uri, 1, CAST(? AS INTEGER)) AS uri,
                    s.publisher, s.timestamp, s.block_number, s.log_index, s.block_hash, s.tx_hash, s.content,
                    c.status, c.detail, c.sha256, c.ipfs_path, r.final_below
             FROM schemas s JOIN contents c ON c.key = s.content JOIN streams r ON r.id = s.stream
             WHERE s.stream = ?",
            length, length, stream.id,
        )
    }

    fn read(row: &Row) -> Result<Self> {
        let position =
            Position { block_number: row.get("block_number")?, log_index: row.get("log_index")? };
        let publication = Publication {
            // SQLite's `substr` of an empty blob is NULL.
            id: row.optional::<Bytes>("id")?.unwrap_or_default(),
            uri: row.optional::<Bytes>("uri")?.unwrap_or_default(),
            publisher: row.get("publisher")?,
            timestamp: row.get("timestamp")?,
        };
        Ok(Self {
            entry: Entry {
                publication,
                position,
                block_hash: row.get("block_hash")?,
                tx_hash: row.get("tx_hash")?,
                content: row.get("content")?,
            },
            is_final: position.block_number < row.get("final_below")?,
            status: row.get("status")?,
            detail: row.optional("detail")?,
            sha256: row.optional("sha256")?,
            ipfs_path: row.optional("ipfs_path")?,
        })
    }
}

/// The id without its last `@` and what follows.
fn family_hash(id: &[u8]) -> i64 {
    short_hash(&id[..id.iter().rposition(|&byte| byte == b'@').unwrap_or(id.len())])
}

impl Store {
    /// Makes `entries` the only ones in `blocks`, queues their content and moves the cursor: all of
    /// it or none. Returns how many entries the blocks held before.
    pub async fn replace_schemas(
        &self,
        stream: Stream,
        cursor: Move<'_>,
        blocks: RangeInclusive<u64>,
        entries: &[Entry],
        now: u64,
    ) -> Result<u64> {
        let mut transaction = self.begin().await?;
        cursor.apply(stream, &mut transaction).await?;
        let removed = sql!(
            "DELETE FROM schemas WHERE stream = ? AND block_number BETWEEN ? AND ?",
            stream.id,
            *blocks.start(),
            *blocks.end(),
        )
        .run(&mut transaction)
        .await?;

        for chunk in entries.chunks(ROWS_PER_INSERT) {
            let insert = sql!("INSERT INTO schemas VALUES").each(chunk, |sql, entry| {
                let Publication { id, uri, publisher, timestamp } = &entry.publication;
                sql.push("(?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
                    .bind(stream.id)
                    .bind(entry.position.block_number)
                    .bind(entry.position.log_index)
                    .bind(entry.block_hash)
                    .bind(entry.tx_hash)
                    .bind(*publisher)
                    .bind(*timestamp)
                    .bind(entry.content)
                    .bind(family_hash(id))
                    .bind(short_hash(id))
                    .bind(&id[..])
                    .bind(&uri[..])
            });
            insert.run(&mut transaction).await?;
        }

        // In the order of their keys, so that two streams cannot deadlock on shared content.
        let mut contents: Vec<&Entry> = entries.iter().collect();
        contents.sort_unstable_by_key(|entry| entry.content);
        contents.dedup_by_key(|entry| entry.content);
        for chunk in contents.chunks(ROWS_PER_INSERT) {
            let insert =
                sql!("INSERT INTO contents (key, uri, due) VALUES").each(chunk, |sql, entry| {
                    let uri = &entry.publication.uri;
                    sql.push("(?, ?, ?)")
                        .bind(entry.content)
                        .bind(&uri[..uri.len().min(Listed::MAX_TEXT + 1)])
                        .bind(now)
                });
            insert.push("ON CONFLICT DO NOTHING").run(&mut transaction).await?;
        }
        in_time(transaction.commit()).await?;
        Ok(removed)
    }

    /// The entry with this id. Should a registry have emitted it twice, the first counts.
    pub async fn schema(&self, stream: Stream, id: &[u8]) -> Result<Option<Listed>> {
        // `+ 0` keeps the planner from walking the whole registry in order.
        let query = Listed::select(stream)
            .push("AND s.family_hash = ? AND s.id_hash = ? AND s.id = ? ORDER BY s.block_number + 0, s.log_index LIMIT 1")
            .bind(family_hash(id))
            .bind(short_hash(id))
            .bind(id);
        self.row(query, Listed::read).await
    }
}
