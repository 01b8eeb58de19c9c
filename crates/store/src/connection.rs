//! A connection to either database.

use sqlx::{
    PgConnection, PgPool, Postgres, Sqlite, SqliteConnection, SqlitePool, Transaction,
    pool::PoolConnection,
};

#[derive(Debug, Clone)]
pub(crate) enum Pool {
    Postgres(PgPool),
    Sqlite(SqlitePool),
}

/// One of a pool's connections. A transaction that is dropped is rolled back.
pub(crate) enum Connection {
    Postgres(PoolConnection<Postgres>),
    Sqlite(PoolConnection<Sqlite>),
    PostgresTransaction(Transaction<'static, Postgres>),
    SqliteTransaction(Transaction<'static, Sqlite>),
}

pub(crate) enum Driver<'a> {
    Postgres(&'a mut PgConnection),
    Sqlite(&'a mut SqliteConnection),
}

impl Pool {
    pub(crate) async fn acquire(&self) -> sqlx::Result<Connection> {
        match self {
            Self::Postgres(pool) => pool.acquire().await.map(Connection::Postgres),
            Self::Sqlite(pool) => pool.acquire().await.map(Connection::Sqlite),
        }
    }

    /// SQLite takes its write lock at once: upgrading a read lock later fails instead of waiting.
    pub(crate) async fn begin(&self) -> sqlx::Result<Connection> {
        match self {
            Self::Postgres(pool) => pool.begin().await.map(Connection::PostgresTransaction),
            Self::Sqlite(pool) => {
                pool.begin_with("BEGIN IMMEDIATE").await.map(Connection::SqliteTransaction)
            }
        }
    }
}

impl Connection {
    pub(crate) fn driver(&mut self) -> Driver<'_> {
        match self {
            Self::Postgres(connection) => Driver::Postgres(connection),
            Self::Sqlite(connection) => Driver::Sqlite(connection),
            Self::PostgresTransaction(transaction) => Driver::Postgres(transaction),
            Self::SqliteTransaction(transaction) => Driver::Sqlite(transaction),
        }
    }

    pub(crate) fn is_postgres(&self) -> bool {
        matches!(self, Self::Postgres(_) | Self::PostgresTransaction(_))
    }

    /// Outside a transaction, each statement has been committed already.
    pub(crate) async fn commit(self) -> sqlx::Result<()> {
        match self {
            Self::PostgresTransaction(transaction) => transaction.commit().await,
            Self::SqliteTransaction(transaction) => transaction.commit().await,
            Self::Postgres(_) | Self::Sqlite(_) => Ok(()),
        }
    }
}
