//! How far the index has come. It is read from the store, so any replica can tell.

use std::{fmt, ops::RangeInclusive};

use mcp3_store::{Cursor, Store, StoreError, Stream};

use crate::unix_now;

/// An index that is further behind the head than this is not current.
const MAX_LAG: u64 = 10;
/// Nor is one whose look at the head is overdue by this many seconds.
const MAX_SILENCE: u64 = 20;

/// One stream's position, and how fresh the news of it is.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Progress {
    /// The stream.
    pub stream: Stream,
    /// Its cursor.
    pub cursor: Cursor,
    /// Seconds since the head was last seen. `None` if it never was.
    pub silence: Option<u64>,
    /// The indexer's pause between looks at the head, in seconds.
    pub poll_seconds: u64,
    /// Holds every block behind the cursor whose logs were not to be had.
    pub gap: Option<RangeInclusive<u64>>,
}

impl Progress {
    /// The progress of `stream` now.
    pub async fn read(store: &Store, stream: Stream) -> Result<Self, StoreError> {
        let cursor = store.cursor(stream).await?;
        let silence = (cursor.polled_at > 0).then(|| unix_now().saturating_sub(cursor.polled_at));
        let poll_seconds = store.chain_state(stream.chain_id()).await?.poll_seconds;
        Ok(Self { stream, cursor, silence, poll_seconds, gap: store.gap(stream).await? })
    }

    /// Whether it is being followed, and is at or near the head.
    pub fn is_current(&self) -> bool {
        self.silence.is_some() && !self.is_overdue() && self.cursor.lag() <= MAX_LAG
    }

    fn is_overdue(&self) -> bool {
        self.silence.is_some_and(|seconds| seconds > self.poll_seconds + MAX_SILENCE)
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(silence) = self.silence else { return formatter.write_str("not read yet") };
        write!(formatter, "read to block {}", self.cursor.next.saturating_sub(1))?;
        if self.cursor.lag() > 0 {
            write!(formatter, " of {}", self.cursor.head)?;
        }
        if silence > MAX_SILENCE {
            write!(formatter, ", {silence} s ago")?;
        }
        if let Some(gap) = &self.gap {
            write!(formatter, ", without blocks {} to {}", gap.start(), gap.end())?;
        }
        Ok(())
    }
}
