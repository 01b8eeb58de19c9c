//! Opening a database and bringing its tables up to date.

use std::{error::Error, fs, path::Path, time::Duration};

use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use sqlx::{
    AnyConnection, AnyPool, AssertSqlSafe, Connection, SqlSafeStr,
    any::AnyPoolOptions,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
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

    /// Copies the SQLite database in `from`, as it is at one moment, to a new file. Nothing is migrated,
    /// so the version that wrote it can open the copy.
    pub async fn copy_file(from: &Path, to: &Path) -> Result<()> {
        let url = sqlite_url(from).map_err(|cause| failed(from.display(), cause))?;
        private_file(to).map_err(|cause| failed(to.display(), cause.into()))?;
        let connected = AnyConnection::connect(&url).await;
        let mut connection = connected.map_err(|cause| failed(from.display(), cause.into()))?;
        // It takes as long as the database is large, so it has no deadline.
        let copy = sqlx::query("VACUUM INTO ?").bind(to.to_string_lossy().into_owned());
        copy.execute(&mut connection).await?;
        Ok(connection.close().await?)
    }

    /// The file that a `sqlite:` URL names.
    pub fn file_of(url: &str) -> Option<&Path> {
        let rest = url.strip_prefix("sqlite:")?;
        rest.strip_prefix("//").unwrap_or(rest).split('?').next().map(Path::new)
    }

    /// Opens `postgres://…` or `sqlite:FILE`.
    pub async fn open_url(url: &str) -> Result<Self> {
        if let Some(file) = Self::file_of(url) {
            return Self::open_file(file).await;
        }
        let (scheme, rest) = url.split_once(':').unwrap_or_default();
        match scheme {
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

fn sqlite_url(file: &Path) -> std::result::Result<String, Cause> {
    sqlx::any::install_default_drivers();
    if file.as_os_str() == ":memory:" {
        return Err("an in-memory database would lose everything; name a file".into());
    }
    let path = file.to_str().ok_or("its path is not UTF-8")?;
    Ok(format!("sqlite:{}", utf8_percent_encode(path, NON_ALPHANUMERIC)))
}

/// The pools of readers and of writers.
async fn sqlite(file: &Path) -> std::result::Result<(AnyPool, AnyPool), Cause> {
    let url = sqlite_url(file)?;
    // sqlx does not lock SQLite while it migrates, and two commands can start together.
    let lock = private_file(&file.with_added_extension("open.lock"))?;
    let _lock = tokio::task::spawn_blocking(move || lock.lock().map(|()| lock)).await??;
    // Closing any handle on a database drops this process's SQLite locks on it, so one that
    // exists is left alone.
    if !file.exists() {
        private_file(file)?;
    }

    let options = AnyPoolOptions::new()
        .acquire_timeout(Duration::from_secs(20))
        .test_before_acquire(false)
        .after_connect(|connection, _| {
            Box::pin(async move { sqlx::raw_sql(PRAGMAS).execute(connection).await.map(drop) })
        });
    let writers = options.clone().max_connections(1).connect(&url).await?;
    migrate(&writers, "BLOB").await?;
    Ok((options.max_connections(8).connect(&url).await?, writers))
}

async fn postgres(url: &str) -> std::result::Result<AnyPool, Cause> {
    sqlx::any::install_default_drivers();
    // A pool retries a refused connection until it times out, which would hide the cause.
    let first = tokio::time::timeout(Duration::from_secs(10), AnyConnection::connect(url));
    first.await.map_err(|_| "no answer within 10 s")??.close().await?;

    let pool = AnyPoolOptions::new()
        .max_connections(16)
        .acquire_timeout(Duration::from_secs(3))
        .connect(url)
        .await?;
    migrate(&pool, "BYTEA").await?;
    Ok(pool)
}

async fn migrate(pool: &AnyPool, bytes_type: &str) -> std::result::Result<(), Cause> {
    let migrations = (1..).zip(MIGRATIONS).map(|(version, (name, sql))| {
        // Git may check the files out with CRLF, and the checksum must not depend on that.
        let sql = AssertSqlSafe(sql.replace("BYTEA", bytes_type).replace('\r', "")).into_sql_str();
        Migration::new(version, (*name).into(), MigrationType::Simple, sql, false)
    });
    Migrator::with_migrations(migrations.collect()).run(pool).await.map_err(|error| match error {
        MigrateError::VersionMissing(_) => {
            "a newer version of mcp3 has migrated it; upgrade, or restore a backup".into()
        }
        error => error.into(),
    })
}

pub(crate) fn private_file(path: &Path) -> std::io::Result<fs::File> {
    let mut options = fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create(true).truncate(false).open(path)
}
