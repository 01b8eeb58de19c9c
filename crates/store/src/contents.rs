//! Schema content, and the durable queue of what is still to be fetched.

use alloy_primitives::{B256, Bytes};
use mcp3_dmcp::Status;

use crate::{
    Result, Store,
    blocks::insert_blocks,
    sql::{in_time, sql},
};

/// The queue has lanes, so that URIs which have failed do not hold up new ones.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    /// Never tried. The newest go first.
    New = 0,
    /// Did not answer quickly, and deserves a patient attempt.
    Slow = 1,
    /// Has failed, or is fetched again to watch for changes.
    Retry = 2,
}

/// A URI that is due to be fetched.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Job {
    /// The key of its content.
    pub key: B256,
    /// The URI, cut as in [`Listed`](crate::Listed).
    pub uri: Bytes,
    /// The status so far.
    pub status: Status,
    /// How many attempts in a row have failed.
    pub attempts: u32,
    /// The SHA-256 of the content that is already kept, if any.
    pub sha256: Option<B256>,
}

/// The result of an attempt that brought no new content.
#[derive(Debug, Clone)]
pub struct Attempt<'a> {
    /// The status from now on.
    pub status: Status,
    /// What a reader should know about it.
    pub detail: Option<&'a str>,
    /// How many attempts in a row have now failed.
    pub attempts: u32,
    /// Where and when to try again, if at all.
    pub next: Option<(Lane, u64)>,
}

/// Verified content.
#[derive(Debug, Clone)]
pub struct Kept<'a> {
    /// The exact bytes.
    pub document: &'a [u8],
    /// Their SHA-256.
    pub sha256: B256,
    /// Where they are on IPFS.
    pub ipfs_path: &'a str,
    /// The original blocks, each with its multihash.
    pub blocks: &'a [(Vec<u8>, Bytes)],
    /// The names of the targets that should pin them.
    pub pin_targets: &'a [String],
    /// When to look for a change at the source, if it can change.
    pub recheck: Option<u64>,
}

impl Store {
    /// Up to `limit` jobs of a lane that are due. They stay due until they are settled, so a crash
    /// loses none.
    pub async fn due_jobs(&self, lane: Lane, now: u64, limit: u32) -> Result<Vec<Job>> {
        let query = sql!(
            "SELECT key, uri, status, attempts, sha256 FROM contents WHERE lane = ? AND due <= ?",
            lane as i64,
            now
        )
        .push(if lane == Lane::New { "ORDER BY due DESC LIMIT ?" } else { "ORDER BY due LIMIT ?" })
        .bind(limit);
        self.rows(query, |row| {
            Ok(Job {
                key: row.get("key")?,
                uri: row.get("uri")?,
                status: row.get("status")?,
                attempts: row.get("attempts")?,
                sha256: row.optional("sha256")?,
            })
        })
        .await
    }

    /// Settles `job` without new content, unless its status has changed since it was read.
    pub async fn record_attempt(&self, job: &Job, attempt: Attempt<'_>) -> Result<()> {
        let (lane, due) = attempt.next.map_or((Lane::Retry, None), |(lane, due)| (lane, Some(due)));
        let update = sql!(
            "UPDATE contents SET status = ?, detail = ?, attempts = ?, lane = ?, due = ? WHERE key = ? AND status = ?",
            attempt.status.as_str(),
            attempt.detail,
            attempt.attempts,
            lane as i64,
            due,
            job.key,
            job.status.as_str(),
        );
        self.run(update).await.map(drop)
    }

    /// Keeps verified content with its blocks and queues its pins. Content that is already
    /// verified is never replaced.
    pub async fn keep_content(&self, key: B256, kept: Kept<'_>) -> Result<()> {
        let mut transaction = self.begin().await?;
        let update = sql!(
            "UPDATE contents SET status = 'verified', detail = NULL, attempts = 0, lane = ?, due = ?,
                 sha256 = ?, ipfs_path = ?, document = ?
             WHERE key = ? AND status <> 'verified'",
            Lane::Retry as i64, kept.recheck, kept.sha256, kept.ipfs_path, kept.document, key,
        );
        if update.run(&mut transaction).await? == 1 {
            insert_blocks(kept.blocks, &mut transaction).await?;
            for target in kept.pin_targets {
                sql!(
                    "INSERT INTO pins (target, ipfs_path) VALUES (?, ?) ON CONFLICT DO NOTHING",
                    target.as_str(),
                    kept.ipfs_path
                )
                .run(&mut transaction)
                .await?;
            }
        }
        in_time(transaction.commit()).await
    }

    /// The exact bytes of verified content.
    pub async fn document(&self, key: B256) -> Result<Option<Bytes>> {
        let query =
            sql!("SELECT document FROM contents WHERE key = ? AND status = 'verified'", key);
        self.row(query, |row| row.get("document")).await
    }

    /// Moves unfetched content to the front of the queue, because it has just become available.
    pub async fn retry_content(&self, key: B256, now: u64) -> Result<()> {
        let update = sql!(
            "UPDATE contents SET lane = ?, due = ? WHERE key = ? AND status IN ('unavailable', 'mismatch')",
            Lane::New as i64,
            now,
            key,
        );
        self.run(update).await.map(drop)
    }

    /// Makes every waiting retry due, because the sources may have changed.
    pub async fn retry_all_content(&self, now: u64) -> Result<()> {
        let update = sql!(
            "UPDATE contents SET due = ? WHERE lane = ? AND due > ?",
            now,
            Lane::Retry as i64,
            now
        );
        self.run(update).await.map(drop)
    }
}
