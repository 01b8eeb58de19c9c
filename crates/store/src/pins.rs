//! Which files each pin target should hold, and when to look again.

use crate::{Result, Store, sql::sql};

/// A file whose pin is due to be made or checked.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct PinJob {
    /// Where the file is on IPFS.
    pub ipfs_path: String,
    /// How many attempts in a row have not ended with a pin.
    pub failures: u32,
}

impl Store {
    /// Makes every verified file due at `target`, whether or not it was pinned there before.
    pub async fn queue_all_pins(&self, target: &str) -> Result<()> {
        let insert = sql!(
            "INSERT INTO pins (target, ipfs_path)
             SELECT DISTINCT CAST(? AS TEXT), ipfs_path FROM contents WHERE status = 'verified'
             ON CONFLICT (target, ipfs_path) DO UPDATE SET due = 1",
            target,
        );
        self.run(insert).await.map(drop)
    }

    /// Up to `limit` pins that are due at `target`, new files first.
    pub async fn due_pins(&self, target: &str, now: u64, limit: u32) -> Result<Vec<PinJob>> {
        let query = sql!(
            "SELECT ipfs_path, failures FROM pins WHERE target = ? AND due <= ? ORDER BY due LIMIT ?",
            target,
            now,
            limit
        );
        self.rows(query, |row| {
            Ok(PinJob { ipfs_path: row.get("ipfs_path")?, failures: row.get("failures")? })
        })
        .await
    }

    /// How many files `target` lacked when it last answered, or has never been seen to hold.
    pub async fn missing_pins(&self, target: &str) -> Result<u64> {
        self.count(sql!("SELECT COUNT(*) AS n FROM pins WHERE target = ? AND pinned = 0", target))
            .await
    }

    /// Records whether `target` holds the file, and when to look again.
    pub async fn record_pin(
        &self,
        target: &str,
        job: &PinJob,
        pinned: bool,
        due: u64,
    ) -> Result<()> {
        let failures = if pinned { 0 } else { job.failures.saturating_add(1) };
        let update = sql!(
            "UPDATE pins SET pinned = ?, failures = ?, due = ? WHERE target = ? AND ipfs_path = ?",
            pinned,
            failures,
            due,
            target,
            job.ipfs_path.as_str(),
        );
        self.run(update).await.map(drop)
    }

    /// Records that a check failed, and when to look again. The pin keeps its last known state.
    pub async fn postpone_pin(&self, target: &str, job: &PinJob, due: u64) -> Result<()> {
        let update = sql!(
            "UPDATE pins SET failures = ?, due = ? WHERE target = ? AND ipfs_path = ?",
            job.failures.saturating_add(1),
            due,
            target,
            job.ipfs_path.as_str(),
        );
        self.run(update).await.map(drop)
    }
}
