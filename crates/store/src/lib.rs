//! All SQL and migrations, for SQLite and PostgreSQL alike. Times are Unix seconds, passed in.

mod agents;
mod api_keys;
mod audit;
mod batch;
mod blocks;
mod bulk;
mod consent;
mod contents;
mod delegates;
mod events;
mod groups;
mod leader;
mod listing;
mod mettle;
mod open;
mod pins;
mod schemas;
mod seal;
mod sessions;
mod signers;
mod spends;
mod sql;
mod streams;
mod subjects;
mod vcp;

pub use agents::{Agent, Delivered, Delivery, EscalationState, Letter};
pub use api_keys::ApiKey;
pub use consent::Grant;
pub use contents::{Attempt, Job, Kept, Lane, Verified};
pub use delegates::Delegate;
pub use events::Event;
pub use groups::{GroupRoot, Member, MemberChange};
pub use leader::Leadership;
pub use listing::{Filter, Listed};
pub use mettle::{MettleKey, MettleSession};
pub use pins::PinJob;
pub use schemas::{Entry, Position};
pub use signers::Signer;
pub use spends::SpendRow;
pub use streams::{Checkpoint, Cursor, Move, Stream};
pub use vcp::RecordChange;

/// The database. Clones share one pool of connections.
#[derive(Debug, Clone)]
pub struct Store {
    pool: sqlx::AnyPool,
    /// For SQLite, one connection. Writers then wait in line, where its own lock would have them sleep
    /// and try again, and let a busy one starve the rest.
    writers: sqlx::AnyPool,
    /// The file, when the database is SQLite.
    file: Option<std::path::PathBuf>,
    data_key: Option<seal::DataKey>,
    batchers: std::sync::Arc<batch::Batchers>,
}

/// A failure of the database.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// It could not be opened or migrated.
    #[error("cannot open the database at {place}: {cause}")]
    Open {
        /// The file or the server, without credentials.
        place: String,
        /// Why not.
        cause: String,
    },
    /// A statement failed.
    #[error("the database failed: {0}")]
    Sql(sqlx::Error),
    /// There is no room to write. What was stored before is whole.
    #[error("the database's disk is full; free some space, and nothing that was stored is lost")]
    Full,
    /// The statement that this one was part of failed.
    #[error(transparent)]
    Shared(std::sync::Arc<Self>),
    /// A statement took too long.
    #[error("the database did not answer in time; it is down or busy")]
    Timeout,
    /// A stored value does not have the form in which it was written.
    #[error("the database is damaged: column {0} cannot be read")]
    Damaged(&'static str),
    /// The data key is absent, or is not the one that private context was encrypted with.
    #[error(
        "the database's private context is encrypted with another data key; give every gateway the same MCP3_DATA_KEY or data.key"
    )]
    WrongDataKey,
    /// The cursor is no longer the one that the caller read, and nothing was written.
    #[error("another process moved the cursor")]
    Superseded,
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        // SQLITE_FULL, SQLITE_IOERR_SHMSIZE, and PostgreSQL's disk_full.
        match error.as_database_error().and_then(|error| error.code()).as_deref() {
            Some("13" | "4874" | "53100") => Self::Full,
            _ if matches!(error, sqlx::Error::PoolTimedOut) => Self::Timeout,
            _ => Self::Sql(error),
        }
    }
}

type Result<T> = std::result::Result<T, StoreError>;
