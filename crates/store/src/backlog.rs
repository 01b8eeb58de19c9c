//! Putting publications' content into the fetch queue.
//!
//! A row of `contents` costs more than the publication's own. So a backfill only notes its blocks in
//! `backlog`, and their rows are made as the queue runs dry. Until then a publication is `pending`.

use alloy_primitives::{B256, Bytes};

use crate::{
    Entry, Listed, Result, Store, Stream,
    bulk::{self, Cell},
    connection::Connection,
    sql::{Row, in_time, sql},
};

/// So many publications are queued at once.
const MOST: usize = 256;

struct Content {
    key: B256,
    uri: Bytes,
    /// `None` if it is not wanted.
    due: Option<u64>,
}

/// Queues the content of `entries`, now or through the backlog.
pub(crate) async fn add(
    stream: Stream,
    entries: &[Entry],
    now: u64,
    connection: &mut Connection,
) -> Result<()> {
    let blocks = entries.iter().map(|entry| entry.position.block_number);
    if entries.len() > MOST && entries.iter().all(|entry| entry.fetch) {
        let insert = sql!(
            "INSERT INTO backlog VALUES (?, ?, ?, ?, ?, ?)",
            rand::random::<i64>(),
            stream.id,
            blocks.clone().min(),
            blocks.max(),
            entries.len() as u64,
            now
        );
        return insert.run(connection).await.map(drop);
    }
    let content = |entry: &Entry| Content {
        key: entry.content,
        uri: entry.publication.uri.clone(),
        due: entry.fetch.then_some(now),
    };
    queue(entries.iter().map(content).collect(), connection).await
}

/// Gives each a row, and a place in the queue if it is wanted.
async fn queue(mut contents: Vec<Content>, connection: &mut Connection) -> Result<()> {
    // In the order of their keys, so that two writers cannot deadlock on shared content.
    contents.sort_unstable_by_key(|content| (content.key, content.due.is_none()));
    contents.dedup_by_key(|content| content.key);
    let statement = (
        "contents (key, uri, due)",
        "ON CONFLICT (key) DO UPDATE SET due = excluded.due, lane = 0, attempts = 0
         WHERE excluded.due IS NOT NULL AND contents.status <> 'verified'",
    );
    bulk::insert(connection, statement, &contents, |Content { key, uri, due }| {
        let uri = &uri[..uri.len().min(Listed::MAX_TEXT + 1)];
        [Cell::Bytes(&key[..]), Cell::Bytes(uri), (*due).into()]
    })
    .await
}

/// The blocks of one row of `backlog` that are still to be queued.
struct Run {
    id: i64,
    stream: i64,
    first: u64,
    last: u64,
    due: u64,
}

impl Store {
    /// Moves the newest blocks of the backlog into the queue. False if there is no backlog.
    pub(crate) async fn queue_backlog(&self) -> Result<bool> {
        let newest = sql!("SELECT * FROM backlog ORDER BY due DESC, last_block DESC LIMIT 1");
        let read = |row: &Row| {
            Ok(Run {
                id: row.get("id")?,
                stream: row.get("stream")?,
                first: row.get("first_block")?,
                last: row.get("last_block")?,
                due: row.get("due")?,
            })
        };
        let Some(Run { id, stream, first, last, due }) = self.row(newest, read).await? else {
            return Ok(false);
        };
        let in_blocks = "FROM schemas WHERE stream = ? AND block_number BETWEEN ? AND ?";
        let cut = sql!("SELECT block_number").push(in_blocks).bind(stream).bind(first).bind(last);
        let cut = cut.push("ORDER BY block_number DESC LIMIT 1 OFFSET ?").bind(MOST as u64);
        let from = self.row(cut, |row| row.get("block_number")).await?.unwrap_or(first);
        let length = Listed::MAX_TEXT as u32 + 1;
        let query = sql!("SELECT content, substr(uri, 1, CAST(? AS INTEGER)) AS uri", length);
        let query = query.push(in_blocks).bind(stream).bind(from).bind(last);
        let content = |row: &Row| {
            let uri = row.optional("uri")?.unwrap_or_default();
            Ok(Content { key: row.get("content")?, uri, due: Some(due) })
        };
        let contents = self.rows(query, content).await?;

        let shorten = match from > first {
            true => sql!(
                "UPDATE backlog SET last_block = ?, schemas = schemas - ?",
                from - 1,
                contents.len() as u64
            ),
            false => sql!("DELETE FROM backlog"),
        };
        let shorten = shorten.push("WHERE id = ? AND last_block = ?").bind(id).bind(last);
        let mut transaction = self.begin().await?;
        if shorten.run(&mut transaction).await? == 1 {
            queue(contents, &mut transaction).await?;
        }
        in_time(transaction.commit()).await.map(|()| true)
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{Address, keccak256};
    use mcp3_dmcp::{Publication, Status};

    use super::*;
    use crate::{Attempt, Cursor, Lane, Move, Position};

    fn entry(number: u64) -> Entry {
        let id = Bytes::from(number.to_string().into_bytes());
        Entry {
            content: keccak256(&id),
            publication: Publication {
                uri: id.clone(),
                id,
                publisher: Address::ZERO,
                timestamp: 0,
            },
            position: Position { block_number: number / 70, log_index: number },
            block_hash: B256::ZERO,
            tx_hash: B256::ZERO,
            fetch: true,
        }
    }

    #[tokio::test]
    async fn every_publication_of_a_backfill_is_listed_at_once_and_fetched_once() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        let stream = Stream::new("registry", 1, Address::ZERO);
        store.add_stream(stream).await.unwrap();
        let entries: Vec<_> = (0..700).map(entry).collect();
        let cursor = Cursor::default();
        store.replace_schemas(stream, Move::Behind(&cursor), 0..=9, &entries, 1).await.unwrap();
        assert_eq!(store.schema(stream, b"3").await.unwrap().unwrap().status, Status::Pending);
        assert_eq!(store.list(stream, &Default::default(), None, 999).await.unwrap().len(), 700);
        assert_eq!(store.queue_length().await.unwrap(), 700);

        let mut fetched = Vec::new();
        while let jobs @ [_, ..] = &store.due_jobs(Lane::New, 1, 50).await.unwrap()[..] {
            for job in jobs {
                let attempt =
                    Attempt { status: Status::Invalid, detail: None, attempts: 1, next: None };
                store.record_attempt(job, attempt).await.unwrap();
                fetched.push(str::from_utf8(&job.uri).unwrap().parse::<u64>().unwrap());
            }
        }
        fetched.sort_unstable();
        assert!(fetched.into_iter().eq(0..700));
        assert_eq!(store.queue_length().await.unwrap(), 0);
    }
}
