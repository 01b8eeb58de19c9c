//! Opening a database and bringing its tables up to date.

use std::{error::Error, fs, path::Path, time::Duration};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::{
    AnyPool, AssertSqlSafe, SqlSafeStr,
    any::AnyPoolOptions,
    migrate::{Migration, MigrationType, Migrator},
};

use crate::{Result, Store, StoreError};

const MIGRATIONS: &[(&str, &str)] = &[
    ("initial", include_str!("../migrations/0001_initial.sql")),
    ("consent", include_str!("../migrations/0002_consent.sql")),
    ("vcp", include_str!("../migrations/0003_vcp.sql")),
    ("mettle", include_str!("../migrations/0004_mettle.sql")),
];

/// `synchronous = FULL`, because a write that was acknowledged must survive a power cut. The log grows
/// to 64 MB between checkpoints, so that a backfill copies each index page less often.
const PRAGMAS: &str = "PRAGMA busy_timeout = 20000; PRAGMA journal_mode = WAL; \
                       PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; \
                       PRAGMA temp_store = MEMORY; PRAGMA cache_size = -4000; \
                       PRAGMA wal_autocheckpoint = 16000; PRAGMA journal_size_limit = 67108864;";

type Cause = Box<dyn Error + Send + Sync>;

impl Store {
    /// Opens the SQLite database in `file`. A new one is readable by its owner alone.
    pub async fn open_file(file: &Path) -> Result<Self> {
        let (pool, writers) = sqlite(file).await.map_err(|cause| failed(file.display(), cause))?;
        Ok(Self {
            pool,
            writers,
            file: Some(file.into()),
            data_key: None,
            batchers: Default::default(),
        })
    }

    /// Fails unless the database answers.
    pub async fn ping(&self) -> Result<()> {
        self.run(crate::sql::sql!("SELECT 1")).await.map(drop)
    }

    /// Copies a SQLite database as it is at one moment to a new file. Returns `false` for PostgreSQL,
    /// which has `pg_dump` for that.
    pub async fn copy_to(&self, file: &Path) -> Result<bool> {
        if self.file.is_some() {
            private_file(file).map_err(|cause| failed(file.display(), cause.into()))?;
            // It takes as long as the database is large, so it has no deadline.
            sqlx::query("VACUUM INTO ?")
                .bind(file.to_string_lossy().into_owned())
                .execute(&self.pool)
                .await?;
        }
        Ok(self.file.is_some())
    }

    /// Opens `postgres://…` or `sqlite:FILE`.
    pub async fn open_url(url: &str) -> Result<Self> {
        let (scheme, rest) = url.split_once(':').unwrap_or_default();
        match scheme {
            "sqlite" => {
                let file = rest.strip_prefix("//").unwrap_or(rest);
                Self::open_file(file.split('?').next().unwrap_or(file).as_ref()).await
            }
            "postgres" | "postgresql" => {
                let server = rest.rsplit('@').next().and_then(|rest| rest.split('?').next());
                let server = server.unwrap_or_default().trim_start_matches('/');
                let pool = postgres(url).await.map_err(|cause| failed(server, cause))?;
                Ok(Self {
                    writers: pool.clone(),
                    pool,
                    file: None,
                    data_key: None,
                    batchers: Default::default(),
                })
            }
            _ => Err(failed("the given URL", "it must start with postgres:// or sqlite:".into())),
        }
    }
}

fn failed(place: impl ToString, cause: Cause) -> StoreError {
    StoreError::Open { place: place.to_string(), cause: cause.to_string() }
}

/// The pools of readers and of writers.
async fn sqlite(file: &Path) -> std::result::Result<(AnyPool, AnyPool), Cause> {
    sqlx::any::install_default_drivers();
    if file.as_os_str() == ":memory:" {
        return Err("an in-memory database would lose everything; name a file".into());
    }
    // sqlx does not lock SQLite while it migrates, and two commands can start together.
    let lock = private_file(&file.with_added_extension("open.lock"))?;
    let _lock = tokio::task::spawn_blocking(move || lock.lock().map(|()| lock)).await??;
    // Closing any handle on a database drops this process's SQLite locks on it, so one that
    // exists is left alone.
    if !file.exists() {
        private_file(file)?;
    }

    let path = file.to_str().ok_or("its path is not UTF-8")?;
    let url = format!("sqlite:{}", utf8_percent_encode(path, NON_ALPHANUMERIC));
    let options = AnyPoolOptions::new()
        .acquire_timeout(Duration::from_secs(20))
        .test_before_acquire(false)
        .after_connect(|connection, _| {
            Box::pin(async move { sqlx::raw_sql(PRAGMAS).execute(connection).await.map(drop) })
        });
    let writers = options.clone().max_connections(1).connect(&url).await?;
    migrator("BLOB").run(&writers).await?;
    Ok((options.max_connections(8).connect(&url).await?, writers))
}

async fn postgres(url: &str) -> std::result::Result<AnyPool, Cause> {
    use sqlx::Connection;

    sqlx::any::install_default_drivers();
    // A pool retries a refused connection until it times out, which would hide the cause.
    let first = tokio::time::timeout(Duration::from_secs(10), sqlx::AnyConnection::connect(url));
    first.await.map_err(|_| "no answer within 10 s")??.close().await?;

    let pool = AnyPoolOptions::new()
        .max_connections(16)
        .acquire_timeout(Duration::from_secs(3))
        .connect(url)
        .await?;
    migrator("BYTEA").run(&pool).await?;
    Ok(pool)
}

fn migrator(bytes_type: &str) -> Migrator {
    let migrations = (1..).zip(MIGRATIONS).map(|(version, (name, sql))| {
        // Git may check the files out with CRLF, and the checksum must not depend on that.
        let sql = AssertSqlSafe(sql.replace("BYTEA", bytes_type).replace('\r', "")).into_sql_str();
        Migration::new(version, (*name).into(), MigrationType::Simple, sql, false)
    });
    Migrator::with_migrations(migrations.collect())
}

pub(crate) fn private_file(path: &Path) -> std::io::Result<fs::File> {
    let mut options = fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create(true).truncate(false).open(path)
}
