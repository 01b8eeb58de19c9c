//! Publications that are known from the contract's own answer, without their logs.

use alloy_primitives::{B256, Bytes, keccak256};
use mcp3_dmcp::{Publication, Status};

use crate::{
    Listed, Result, Store, Stream, Verified,
    sql::{in_time, sql},
};

/// What a registry answered when it was asked for an id.
#[derive(Debug, Clone)]
pub struct Lookup {
    /// The answer.
    pub publication: Publication,
    /// The key of its content.
    pub content: B256,
    /// Whether no reorg can change it.
    pub is_final: bool,
    /// When the registry was asked.
    pub checked_at: u64,
}

/// A [`Lookup`], with the state of its content.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LookedUp {
    /// What the registry answered. Its URI is cut as in [`Listed`].
    pub lookup: Lookup,
    /// The status of its content.
    pub status: Status,
    /// Why the content is not verified, or what has changed at its source.
    pub detail: Option<String>,
    /// The content, once it is verified.
    pub verified: Option<Verified>,
}

impl Store {
    /// Keeps a registry's answer, and queues its content if that is new.
    pub async fn keep_lookup(&self, stream: Stream, lookup: &Lookup) -> Result<()> {
        let Publication { id, uri, publisher, timestamp } = &lookup.publication;
        let uri = &uri[..uri.len().min(Listed::MAX_TEXT + 1)];
        let mut transaction = self.begin().await?;
        sql!(
            "INSERT INTO lookups VALUES (?, ?, ?, ?, ?, ?, ?, ?)
             ON CONFLICT (stream, id_hash) DO UPDATE SET uri = excluded.uri,
                 publisher = excluded.publisher, timestamp = excluded.timestamp,
                 content = excluded.content, is_final = excluded.is_final,
                 checked_at = excluded.checked_at",
            stream.id,
            keccak256(id),
            uri,
            *publisher,
            *timestamp,
            lookup.content,
            lookup.is_final,
            lookup.checked_at,
        )
        .run(&mut transaction)
        .await?;
        sql!(
            "INSERT INTO contents (key, uri, due) VALUES (?, ?, ?)
             ON CONFLICT (key) DO UPDATE SET due = excluded.due
             WHERE contents.due IS NULL AND contents.status = 'pending'",
            lookup.content,
            uri,
            lookup.checked_at,
        )
        .run(&mut transaction)
        .await?;
        in_time(transaction.commit()).await
    }

    /// The answer that was kept for `id`.
    pub async fn looked_up(&self, stream: Stream, id: &[u8]) -> Result<Option<LookedUp>> {
        let query = sql!(
            "SELECT l.uri, l.publisher, l.timestamp, l.content, l.is_final, l.checked_at,
                    c.status, c.detail, c.sha256, c.ipfs_path, c.summary, c.document
             FROM lookups l JOIN contents c ON c.key = l.content
             WHERE l.stream = ? AND l.id_hash = ?",
            stream.id,
            keccak256(id),
        );
        self.row(query, |row| {
            let status = row.get("status")?;
            let verified = || -> Result<_> {
                Ok(Verified { document: row.optional("document")?, ..Verified::read(row)? })
            };
            let publication = Publication {
                id: Bytes::copy_from_slice(id),
                uri: row.optional::<Bytes>("uri")?.unwrap_or_default(),
                publisher: row.get("publisher")?,
                timestamp: row.get("timestamp")?,
            };
            let lookup = Lookup {
                publication,
                content: row.get("content")?,
                is_final: row.get("is_final")?,
                checked_at: row.get("checked_at")?,
            };
            Ok(LookedUp {
                lookup,
                status,
                detail: row.optional("detail")?,
                verified: (status == Status::Verified).then(verified).transpose()?,
            })
        })
        .await
    }

    /// Drops the answer for `id`, which a reorg has undone.
    pub async fn forget_lookup(&self, stream: Stream, id: &[u8]) -> Result<()> {
        let delete =
            sql!("DELETE FROM lookups WHERE stream = ? AND id_hash = ?", stream.id, keccak256(id));
        self.run(delete).await.map(drop)
    }
}
