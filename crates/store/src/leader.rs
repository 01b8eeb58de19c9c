//! One indexer at a time for each database.
//!
//! The lock only saves work. A leader that has lost it without noticing does no harm, because each
//! of its writes names the cursor that it read.

use std::{fs::TryLockError, time::Duration};

use sqlx::{Connection as _, PgConnection};

use crate::{
    Result, Store, StoreError,
    connection::Connection,
    open::private_file,
    sql::{in_time, sql},
};

/// "mcp3indx", as the key of a PostgreSQL advisory lock.
const LOCK: i64 = i64::from_be_bytes(*b"mcp3indx");
const PING_EVERY: Duration = Duration::from_secs(2);

/// The right to index. It ends when it is dropped, and when its process ends in any way.
#[derive(Debug)]
pub struct Leadership(Lock);

#[derive(Debug)]
enum Lock {
    File { _held: std::fs::File },
    Session(PgConnection),
}

impl Store {
    /// The right to index, unless another process has it.
    pub async fn try_lead(&self) -> Result<Option<Leadership>> {
        if let Some(database) = &self.file {
            let path = database.with_added_extension("index.lock");
            let failed = |error: std::io::Error| StoreError::Open {
                place: path.display().to_string(),
                cause: error.to_string(),
            };
            let file = private_file(&path).map_err(failed)?;
            return match file.try_lock() {
                Ok(()) => Ok(Some(Leadership(Lock::File { _held: file }))),
                Err(TryLockError::WouldBlock) => Ok(None),
                Err(TryLockError::Error(error)) => Err(failed(error)),
            };
        }
        let mut connection = self.pool.acquire().await?;
        if sql!("SELECT 1 WHERE pg_try_advisory_lock(?)", LOCK)
            .rows(&mut connection)
            .await?
            .is_empty()
        {
            return Ok(None);
        }
        // The lock belongs to this session, which must never go back to the pool.
        let Connection::Postgres(connection) = connection else { return Ok(None) };
        let mut session = connection.detach();
        // A leader whose machine has frozen or vanished closes nothing, so the server is told to
        // end a session that falls silent. Versions before 14 do not have the setting.
        let limit = "SELECT set_config(name, '10s', FALSE) FROM pg_settings WHERE name = 'idle_session_timeout'";
        in_time(sqlx::query(limit).execute(&mut session)).await?;
        Ok(Some(Leadership(Lock::Session(session))))
    }
}

impl Leadership {
    /// Keeps the lock alive, and completes when it is lost.
    pub async fn lost(&mut self) {
        let Lock::Session(session) = &mut self.0 else { return std::future::pending().await };
        while let Ok(Ok(())) = tokio::time::timeout(PING_EVERY * 4, session.ping()).await {
            tokio::time::sleep(PING_EVERY).await;
        }
    }
}
