//! Opening a database and bringing its tables up to date.

use std::{
    error::Error,
    fs,
    path::{Path, PathBuf},
    time::Duration,
};

use sqlx::{
    AssertSqlSafe, Connection, PgConnection, Row, SqlSafeStr, SqliteConnection,
    migrate::{MigrateError, Migration, MigrationType, Migrator},
    postgres::{PgConnectOptions, PgPoolOptions},
    sqlite::{SqliteConnectOptions, SqlitePoolOptions},
};

use crate::{Result, Store, StoreError, connection::Pool};

const MIGRATIONS: &[(&str, &str)] = &[
    ("initial", include_str!("../migrations/0001_initial.sql")),
    ("consent", include_str!("../migrations/0002_consent.sql")),
    ("vcp", include_str!("../migrations/0003_vcp.sql")),
    ("mettle", include_str!("../migrations/0004_mettle.sql")),
    ("following", include_str!("../migrations/0005_following.sql")),
    ("discovery", include_str!("../migrations/0006_discovery.sql")),
    ("agents", include_str!("../migrations/0007_agents.sql")),
    ("operating", include_str!("../migrations/0008_operating.sql")),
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
        Ok(Self::of(pool, writers, Some(file.into())))
    }

    fn of(pool: Pool, writers: Pool, file: Option<PathBuf>) -> Self {
        Self {
            pool,
            writers,
            file,
            keys: None,
            batchers: Default::default(),
            usage: Default::default(),
        }
    }

    /// Fails unless the database answers.
    pub async fn ping(&self) -> Result<()> {
        self.run(crate::sql::sql!("SELECT 1")).await.map(drop)
    }

    /// Copies the SQLite database in `from`, as it is at one moment, to a new file. Nothing is migrated,
    /// so the version that wrote it can open the copy.
    pub async fn copy_file(from: &Path, to: &Path) -> Result<()> {
        let options = sqlite_options(from).map_err(|cause| failed(from.display(), cause))?;
        private_file(to).map_err(|cause| failed(to.display(), cause.into()))?;
        let connected = SqliteConnection::connect_with(&options).await;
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
                Ok(Self::of(pool.clone(), pool, None))
            }
            _ => Err(failed("the given URL", "it must start with postgres:// or sqlite:".into())),
        }
    }
}

fn failed(place: impl ToString, cause: Cause) -> StoreError {
    StoreError::Open { place: place.to_string(), cause: cause.to_string() }
}

fn sqlite_options(file: &Path) -> std::result::Result<SqliteConnectOptions, Cause> {
    if file.as_os_str() == ":memory:" {
        return Err("an in-memory database would lose everything; name a file".into());
    }
    Ok(SqliteConnectOptions::new().filename(file))
}

/// The pools of readers and of writers.
async fn sqlite(file: &Path) -> std::result::Result<(Pool, Pool), Cause> {
    let database = sqlite_options(file)?;
    // sqlx does not lock SQLite while it migrates, and two commands can start together.
    let lock = private_file(&file.with_added_extension("open.lock"))?;
    let _lock = tokio::task::spawn_blocking(move || lock.lock().map(|()| lock)).await??;
    // Closing any handle on a database drops this process's SQLite locks on it, so one that
    // exists is left alone.
    if !file.exists() {
        private_file(file)?;
    }

    let options = SqlitePoolOptions::new()
        .acquire_timeout(Duration::from_secs(20))
        .test_before_acquire(false)
        .after_connect(|connection, _| {
            Box::pin(async move { sqlx::raw_sql(PRAGMAS).execute(connection).await.map(drop) })
        });
    let writers = options.clone().max_connections(1).connect_with(database.clone()).await?;
    migrator("BLOB").run(&writers).await.map_err(explained)?;
    let readers = options.max_connections(8).connect_with(database).await?;
    Ok((Pool::Sqlite(readers), Pool::Sqlite(writers)))
}

async fn postgres(url: &str) -> std::result::Result<Pool, Cause> {
    // PgBouncer refuses this parameter, and no column holds a float.
    let database = url.parse::<PgConnectOptions>()?.extra_float_digits(None);
    // A pool retries a refused connection until it times out, which would hide the cause.
    let first = tokio::time::timeout(Duration::from_secs(10), keeps_sessions(&database));
    if !first.await.map_err(|_| "no answer within 10 s")?? {
        return Err(
            "it is behind a pooler in transaction mode, where the indexer's lock cannot hold; \
                    set PgBouncer's pool_mode = session, or connect directly"
                .into(),
        );
    }

    let options = PgPoolOptions::new().max_connections(16).acquire_timeout(Duration::from_secs(3));
    let pool = options.connect_with(database).await?;
    migrator("BYTEA").run(&pool).await.map_err(explained)?;
    Ok(Pool::Postgres(pool))
}

/// Whether each connection keeps one server process to itself. A pooler in transaction mode either
/// lends the same one to both, or moves on to another.
async fn keeps_sessions(database: &PgConnectOptions) -> sqlx::Result<bool> {
    async fn process_of(connection: &mut PgConnection) -> sqlx::Result<i32> {
        // Not prepared, since such a pooler would fail that in words of its own.
        sqlx::raw_sql("SELECT pg_backend_pid()").fetch_one(connection).await?.try_get(0)
    }
    let connect = || PgConnection::connect_with(database);
    let (mut one, mut other) = tokio::try_join!(connect(), connect())?;
    let first = process_of(&mut one).await?;
    let is_kept = process_of(&mut one).await? == first && process_of(&mut other).await? != first;
    one.close().await?;
    other.close().await.map(|()| is_kept)
}

fn migrator(bytes_type: &str) -> Migrator {
    let migrations = (1..).zip(MIGRATIONS).map(|(version, (name, sql))| {
        // Git may check the files out with CRLF, and the checksum must not depend on that.
        let sql = AssertSqlSafe(sql.replace("BYTEA", bytes_type).replace('\r', "")).into_sql_str();
        Migration::new(version, (*name).into(), MigrationType::Simple, sql, false)
    });
    Migrator::with_migrations(migrations.collect())
}

fn explained(error: MigrateError) -> Cause {
    match error {
        MigrateError::VersionMissing(_) => {
            "a newer version of mcp3 has migrated it; upgrade, or restore a backup".into()
        }
        error => error.into(),
    }
}

pub(crate) fn private_file(path: &Path) -> std::io::Result<fs::File> {
    let mut options = fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.write(true).create(true).truncate(false).open(path)
}
