//! Reading what registries have published.

use alloy_primitives::{Address, B256, Bytes};
use mcp3_dmcp::{Publication, Status};

use crate::{
    Position, Result, Store, StoreError, Stream, Verified,
    schemas::{family_hash, hashes},
    sql::{Row, Sql, sql},
};

/// A publication, with the state of its content.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Listed {
    /// What was published. Its id and URI are cut after [`Listed::MAX_TEXT`] bytes and one more.
    pub publication: Publication,
    /// Where its log is.
    pub position: Position,
    /// The hash of its block.
    pub block_hash: B256,
    /// The hash of its transaction.
    pub tx_hash: B256,
    /// Whether its block is final.
    pub is_final: bool,
    /// How many schemas its publisher has in this registry.
    pub publisher_schemas: u64,
    /// The key of its content.
    pub content: B256,
    /// The status of its content.
    pub status: Status,
    /// Why the content is not verified, or what has changed at its source.
    pub detail: Option<String>,
    /// What is known of the content, once it is verified.
    pub verified: Option<Verified>,
}

/// Which publications to list. One must pass every part.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Filter {
    /// Each is in the id, title, description or tags, in any letter case.
    pub words: Vec<String>,
    /// Unless there are none, at least one of these is there too.
    pub any_words: Vec<String>,
    /// It has each of these tags.
    pub tags: Vec<String>,
    /// One of these published it.
    pub publishers: Option<Vec<Address>>,
    /// Its content has this status.
    pub status: Option<Status>,
}

impl Listed {
    /// The longest id or URI that is returned whole. The store keeps longer ones whole too.
    pub const MAX_TEXT: usize = 2048;

    /// Appends `SELECT` and the columns that [`read`](Self::read) needs, from `schemas s`, `contents c`,
    /// `streams r` and `publishers p`.
    fn select(sql: Sql) -> Sql {
        let length = Self::MAX_TEXT as u32 + 1;
        sql.push(
            "SELECT substr(s.id, 1, CAST(? AS INTEGER)) AS id, substr(s.uri, 1, CAST(? AS INTEGER)) AS uri,
                    s.publisher, s.timestamp, s.block_number, s.log_index, s.block_hash, s.tx_hash, s.content,
                    c.status, c.detail, c.sha256, c.ipfs_path, c.summary, r.final_below, p.schemas,",
        )
        .bind(length)
        .bind(length)
    }

    fn read(row: &Row) -> Result<Self> {
        let position =
            Position { block_number: row.get("block_number")?, log_index: row.get("log_index")? };
        let status = row.optional("status")?.unwrap_or(Status::Pending);
        let verified = || -> Result<_> {
            Ok(Verified { document: row.optional("document")?, ..Verified::read(row)? })
        };
        Ok(Self {
            publication: Publication {
                // SQLite's `substr` of an empty blob is NULL.
                id: row.optional::<Bytes>("id")?.unwrap_or_default(),
                uri: row.optional::<Bytes>("uri")?.unwrap_or_default(),
                publisher: row.get("publisher")?,
                timestamp: row.get("timestamp")?,
            },
            position,
            block_hash: row.get("block_hash")?,
            tx_hash: row.get("tx_hash")?,
            is_final: position.block_number < row.get("final_below")?,
            publisher_schemas: row.get("schemas")?,
            content: row.get("content")?,
            status,
            detail: row.optional("detail")?,
            verified: (status == Status::Verified).then(verified).transpose()?,
        })
    }
}

/// A `LIKE` pattern for text that holds `part`, in which no character of `part` is special.
fn containing(part: &str) -> String {
    format!("%{}%", part.to_lowercase().replace('!', "!!").replace('%', "!%").replace('_', "!_"))
}

impl Store {
    /// The publication with this id, and its document. Should a registry have emitted the id twice,
    /// the first counts.
    pub async fn schema(&self, stream: Stream, id: &[u8]) -> Result<Option<Listed>> {
        self.batchers.schemas.ask(self, (stream, id.into()), Self::look_up).await
    }

    async fn look_up(self, wanted: Vec<(Stream, Vec<u8>)>) -> Result<Vec<Option<Listed>>> {
        // The rows that pad the list name no stream.
        let places = 0..wanted.len().next_power_of_two();
        let keys = sql!("WITH k (place, stream, family_hash, id_hash, id) AS (VALUES").each(
            places,
            |sql, place| {
                let (stream, id) = wanted
                    .get(place)
                    .map_or((None, &[][..]), |(stream, id)| (Some(stream.id), &id[..]));
                let (family_hash, id_hash) = hashes(id);
                sql.push("(?, ?, ?, ?, ?)")
                    .bind(place as u64)
                    .bind(stream)
                    .bind(family_hash)
                    .bind(id_hash)
                    .bind(id)
            },
        );
        // `+ 0` keeps the planner from walking the whole registry, and SQLite joins in the order of a CROSS JOIN.
        let query = Listed::select(keys.push(")")).push(
            "c.document, k.place
             FROM k CROSS JOIN generations g CROSS JOIN schemas s CROSS JOIN streams r CROSS JOIN publishers p
                 LEFT JOIN contents c ON c.key = s.content
             WHERE g.stream = k.stream AND s.generation = g.number
                 AND s.family_hash = k.family_hash AND s.id_hash = k.id_hash AND s.stream + 0 = k.stream AND s.id = k.id
                 AND r.id = k.stream AND p.stream = k.stream AND p.publisher = s.publisher
                 AND NOT EXISTS (SELECT 1 FROM generations h CROSS JOIN schemas e WHERE h.stream = k.stream AND e.generation = h.number
                     AND e.family_hash = k.family_hash AND e.id_hash = k.id_hash
                     AND e.stream + 0 = k.stream AND e.id = k.id AND (e.block_number, e.log_index) < (s.block_number, s.log_index))",
        );
        let mut found = vec![None; wanted.len()];
        for (place, listed) in
            self.rows(query, |row| Ok((row.get::<u64>("place")?, Listed::read(row)?))).await?
        {
            *found.get_mut(place as usize).ok_or(StoreError::Damaged("place"))? = Some(listed);
        }
        Ok(found)
    }

    /// The ids of the form `name@…` that `publisher` has published, oldest first.
    pub async fn versions(
        &self,
        stream: Stream,
        name: &str,
        publisher: Address,
    ) -> Result<Vec<String>> {
        let prefix = format!("{name}@");
        let query = sql!(
            "SELECT id FROM generations g CROSS JOIN schemas s
             WHERE g.stream = ? AND generation = g.number AND family_hash = ? AND s.stream + 0 = ?
                 AND publisher = ? AND length(id) <= ?
             ORDER BY block_number + 0, log_index",
            stream.id,
            family_hash(prefix.as_bytes()),
            stream.id,
            publisher,
            Listed::MAX_TEXT as u32,
        );
        let ids = self.rows(query, |row| row.get::<Bytes>("id")).await?;
        Ok(ids
            .into_iter()
            .filter_map(|id| String::from_utf8(id.into()).ok())
            .filter(|id| id.starts_with(&prefix))
            .collect())
    }

    /// Up to `limit` publications that pass `filter` and come after `after`, oldest first.
    pub async fn list(
        &self,
        stream: Stream,
        filter: &Filter,
        after: Option<Position>,
        limit: u32,
    ) -> Result<Vec<Listed>> {
        let mut query = Listed::select(sql!(""))
            .push(
                "CASE WHEN FALSE THEN c.document END AS document
             FROM schemas s LEFT JOIN contents c ON c.key = s.content JOIN streams r ON r.id = s.stream
             JOIN publishers p ON p.stream = s.stream AND p.publisher = s.publisher
             WHERE s.stream = ?",
            )
            .bind(stream.id);
        if let Some(after) = after {
            query = query
                .push("AND (s.block_number, s.log_index) > (?, ?)")
                .bind(after.block_number)
                .bind(after.log_index);
        }
        for word in filter.words.iter().map(|word| containing(word)) {
            query = query
                .push("AND (s.id_words LIKE ? ESCAPE '!' OR c.words LIKE ? ESCAPE '!')")
                .bind(word.as_str())
                .bind(word.as_str());
        }
        if !filter.any_words.is_empty() {
            query = query.push("AND (FALSE");
            for word in filter.any_words.iter().map(|word| containing(word)) {
                query = query
                    .push("OR s.id_words LIKE ? ESCAPE '!' OR c.words LIKE ? ESCAPE '!'")
                    .bind(word.as_str())
                    .bind(word.as_str());
            }
            query = query.push(")");
        }
        for tag in &filter.tags {
            query = query
                .push("AND c.tags LIKE ? ESCAPE '!'")
                .bind(containing(&format!("\n{tag}\n")).as_str());
        }
        if let Some(publishers) = &filter.publishers {
            query = query.push("AND s.publisher").any_of(publishers);
        }
        if let Some(status) = filter.status {
            query = query.push("AND COALESCE(c.status, 'pending') = ?").bind(status.as_str());
        }
        self.rows(
            query.push("ORDER BY s.block_number, s.log_index LIMIT ?").bind(limit),
            Listed::read,
        )
        .await
    }

    /// Whether a registry has a publication that is not final yet.
    pub async fn has_unfinal_schemas(&self, stream: Stream) -> Result<bool> {
        let query = sql!(
            "SELECT 1 FROM schemas
             WHERE stream = ? AND block_number >= (SELECT final_below FROM streams WHERE id = ?) LIMIT 1",
            stream.id,
            stream.id,
        );
        Ok(self.row(query, |_| Ok(())).await?.is_some())
    }

    /// How many publications a registry has.
    pub async fn schema_count(&self, stream: Stream) -> Result<u64> {
        self.count(sql!(
            "SELECT CAST(SUM(schemas) AS BIGINT) AS n FROM publishers WHERE stream = ?",
            stream.id
        ))
        .await
    }
}
