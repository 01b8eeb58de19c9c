//! The index of publications by id, in parts.
//!
//! It is ordered by a hash, so one commit changes pages all over it, and a backfill would take the square
//! of its size. New rows therefore go to the newest part, which stays small, and a look-up asks every part.

use crate::{Result, Stream, connection::Connection, sql::sql};

/// The index of so many rows takes about 2 MB, which fits SQLite's cache.
const ROWS: u64 = if cfg!(test) { 100 } else { 1 << 16 };

/// The generation for `count` new rows. The caller must hold the stream's lock.
pub(crate) async fn for_new(
    count: usize,
    stream: Stream,
    connection: &mut Connection,
) -> Result<u64> {
    if count == 0 {
        return Ok(0);
    }
    let newest = sql!(
        "SELECT number, schemas FROM generations WHERE stream = ? ORDER BY number DESC LIMIT 1",
        stream.id
    );
    let mut number = 0;
    if let Some(row) = newest.rows(connection).await?.first() {
        let is_full = row.get::<u64>("schemas")? >= ROWS;
        number = row.get::<u64>("number")? + u64::from(is_full);
    }
    let add = sql!(
        "INSERT INTO generations VALUES (?, ?, ?)
         ON CONFLICT (stream, number) DO UPDATE SET schemas = generations.schemas + excluded.schemas",
        stream.id,
        number,
        count as u64
    );
    add.run(connection).await.map(|_| number)
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{Address, B256};
    use mcp3_dmcp::Publication;

    use super::*;
    use crate::{Cursor, Entry, Move, Position, Store};

    fn entry(id: String, block_number: u64, log_index: u64) -> Entry {
        let id = id.into_bytes().into();
        let uri = Default::default();
        Entry {
            publication: Publication { id, uri, publisher: Address::ZERO, timestamp: 0 },
            position: Position { block_number, log_index },
            block_hash: B256::ZERO,
            tx_hash: B256::ZERO,
            content: B256::ZERO,
            fetch: false,
        }
    }

    async fn assert_every_generation_is_asked(store: Store) {
        let stream = Stream::new("registry", 1, Address::new(rand::random()));
        store.add_stream(stream).await.unwrap();
        // A gap that is filled later puts older blocks into a newer generation.
        for block in [3, 1, 2] {
            let ids = (2..ROWS).map(|at| format!("other-{block}-{at}"));
            let ids = ids.chain(["repeated".into(), format!("family@{block}.0.0")]);
            let entries: Vec<_> = (0..).zip(ids).map(|(at, id)| entry(id, block, at)).collect();
            let cursor = Move::Behind(&Cursor::default());
            store.replace_schemas(stream, cursor, block..=block, &entries, 1).await.unwrap();
        }
        let generations = sql!("SELECT COUNT(*) AS n FROM generations WHERE stream = ?", stream.id);
        assert_eq!(store.count(generations).await.unwrap(), 3);

        for (id, block) in [("other-3-2", 3), ("other-1-2", 1), ("other-2-2", 2), ("repeated", 1)] {
            let listed = store.schema(stream, id.as_bytes()).await.unwrap().unwrap();
            assert_eq!(listed.position.block_number, block, "{id}");
        }
        let versions = store.versions(stream, "family", Address::ZERO).await.unwrap();
        assert_eq!(versions, ["family@1.0.0", "family@2.0.0", "family@3.0.0"]);
    }

    #[tokio::test]
    async fn an_id_is_found_in_any_generation_and_its_first_publication_counts() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        assert_every_generation_is_asked(store).await;
    }

    #[tokio::test]
    #[ignore = "it needs a server, which scripts/test starts for it"]
    async fn an_id_is_found_in_any_generation_on_postgres() {
        let url = std::env::var("MCP3_TEST_POSTGRES_URL").expect("it names a database");
        assert_every_generation_is_asked(Store::open_url(&url).await.unwrap()).await;
    }
}
