//! Schema content, and the durable queue of what is still to be fetched.

use alloy_primitives::{Address, B256, Bytes};
use mcp3_dmcp::{Status, Summary};

use crate::{
    Result, Store,
    blocks::insertions,
    settling::Settling,
    sql::{Row, in_time, sql},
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

/// Content that has just been verified.
#[derive(Debug, Clone)]
pub struct Kept<'a> {
    /// The exact bytes.
    pub document: &'a [u8],
    /// The URI that they came from.
    pub uri: &'a [u8],
    /// What the document says about itself.
    pub summary: &'a Summary,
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

/// What is known of verified content.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verified {
    /// The SHA-256 of its bytes.
    pub sha256: B256,
    /// Where it is on IPFS.
    pub ipfs_path: String,
    /// What it says about itself.
    pub summary: Summary,
    /// Its bytes, which a listing leaves out.
    pub document: Option<Bytes>,
}

impl Verified {
    pub(crate) fn read(row: &Row) -> Result<Self> {
        Ok(Self {
            sha256: row.get("sha256")?,
            ipfs_path: row.get("ipfs_path")?,
            summary: row.get("summary")?,
            document: None,
        })
    }
}

impl Store {
    /// Up to `limit` jobs of a lane that are due. They stay due until they are settled, so a crash
    /// loses none.
    pub async fn due_jobs(&self, lane: Lane, now: u64, limit: u32) -> Result<Vec<Job>> {
        loop {
            let jobs = self.queued_jobs(lane, now, limit).await?;
            let has_room = lane == Lane::New && jobs.len() < limit as usize;
            if !has_room || !self.queue_backlog().await? {
                return Ok(jobs);
            }
        }
    }

    async fn queued_jobs(&self, lane: Lane, now: u64, limit: u32) -> Result<Vec<Job>> {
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
        let settling = Settling { key: job.key, update, if_new: Vec::new() };
        self.batchers.contents.ask(self, settling, Self::settle_all).await
    }

    /// Keeps verified content with its blocks and queues its pins. Content that is already
    /// verified is never replaced.
    pub async fn keep_content(&self, key: B256, kept: Kept<'_>) -> Result<()> {
        let Summary { title, description, tags, .. } = kept.summary;
        let words = title
            .iter()
            .chain(description)
            .chain(tags)
            .map(|text| text.to_lowercase())
            .collect::<Vec<_>>()
            .join("\n");
        let summary = serde_json::to_string(kept.summary).expect("a summary is plain data");
        let update = sql!(
            "INSERT INTO contents (key, uri, status, lane, due, sha256, ipfs_path, summary, words, tags, document)
             VALUES (?, ?, 'verified', ?, ?, ?, ?, ?, ?, ?, ?)
             ON CONFLICT (key) DO UPDATE SET status = excluded.status, detail = NULL, attempts = 0,
                 lane = excluded.lane, due = excluded.due, sha256 = excluded.sha256,
                 ipfs_path = excluded.ipfs_path, summary = excluded.summary, words = excluded.words,
                 tags = excluded.tags, document = excluded.document
             WHERE contents.status <> 'verified'",
            key, kept.uri, Lane::Retry as i64, kept.recheck, kept.sha256, kept.ipfs_path,
            summary.as_str(), words.as_str(), format!("\n{}\n", tags.join("\n")).as_str(), kept.document,
        );
        let pin = |target: &String| {
            sql!(
                "INSERT INTO pins (target, ipfs_path) VALUES (?, ?) ON CONFLICT DO NOTHING",
                &**target,
                kept.ipfs_path
            )
        };
        let if_new =
            insertions(kept.blocks).into_iter().chain(kept.pin_targets.iter().map(pin)).collect();
        self.batchers.contents.ask(self, Settling { key, update, if_new }, Self::settle_all).await
    }

    /// One commit, and so one wait for the disk, for all that have been settled meanwhile.
    async fn settle_all(self, mut all: Vec<Settling>) -> Result<Vec<()>> {
        let (mut transaction, count) = (self.begin().await?, all.len());
        // In the order in which a follower locks them.
        all.sort_by_key(|settling| settling.key);
        for Settling { update, if_new, .. } in all {
            if update.run(&mut transaction).await? == 1 {
                for insert in if_new {
                    insert.run(&mut transaction).await?;
                }
            }
        }
        in_time(transaction.commit()).await.map(|()| vec![(); count])
    }

    /// Verified content.
    pub async fn verified(&self, key: B256) -> Result<Option<Verified>> {
        let query = sql!("SELECT * FROM contents WHERE key = ? AND status = 'verified'", key);
        self.row(query, |row| {
            Ok(Verified { document: Some(row.get("document")?), ..Verified::read(row)? })
        })
        .await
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

    /// Queues content that was passed over, if one of `publishers` has published it, or anyone for
    /// `None`. The allowlist may have grown since.
    pub async fn queue_skipped_content(
        &self,
        publishers: Option<&[Address]>,
        now: u64,
    ) -> Result<()> {
        let mut update =
            sql!("UPDATE contents SET due = ? WHERE status = 'pending' AND due IS NULL", now);
        if let Some(publishers) = publishers {
            update = update
                .push("AND key IN (SELECT content FROM schemas WHERE publisher")
                .any_of(publishers)
                .push(")");
        }
        self.run(update).await.map(drop)
    }

    /// How many URIs are waiting for a first or another attempt.
    pub async fn queue_length(&self) -> Result<u64> {
        self.count(sql!(
            "SELECT COUNT(*) + (SELECT CAST(COALESCE(SUM(schemas), 0) AS BIGINT) FROM backlog WHERE schemas > 0) AS n
             FROM contents WHERE due IS NOT NULL AND status <> 'verified'"
        ))
        .await
    }
}
