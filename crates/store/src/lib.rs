//! All SQL and migrations, for SQLite and PostgreSQL alike. Times are Unix seconds, passed in.
//!
//! ```
//! use mcp3_store::Store;
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! # let now = 1_790_000_000;
//! let store = Store::open_file(&folder.path().join("mcp3.db")).await?;
//! store.add_nonce("only-once", now + 600, now).await?;
//! assert!(store.take_nonce("only-once", now).await?);
//! assert!(!store.take_nonce("only-once", now).await?);
//! # Ok(())
//! # }
//! ```

mod agents;
mod api_keys;
mod audit;
mod backlog;
mod batch;
mod batchers;
mod blocks;
mod bulk;
mod chains;
mod connection;
mod consent;
mod contents;
mod delegates;
mod discoveries;
mod events;
mod gaps;
mod generations;
mod groups;
mod keyring;
mod leader;
mod listing;
mod lookups;
mod mandates;
mod mettle;
mod oauth;
mod open;
mod pins;
mod release;
mod rotation;
mod schemas;
mod seal;
mod sessions;
mod settling;
mod signers;
mod spends;
mod sql;
mod streams;
mod subjects;
mod usage;
mod vcp;

pub use agents::{Agent, Delivered, Delivery, EscalationState, Letter};
pub use api_keys::ApiKey;
pub use chains::ChainState;
pub use consent::Grant;
pub use contents::{Attempt, Job, Kept, Lane, Verified};
pub use delegates::Delegate;
pub use discoveries::DiscoveryTicket;
pub use events::Event;
pub use groups::{GroupRoot, Member, MemberChange};
pub use leader::Leadership;
pub use listing::{Filter, Listed};
pub use lookups::{LookedUp, Lookup};
pub use mandates::{ApprovalRow, ApprovalStatus, MandateRow};
pub use mettle::{MettleKey, MettleSession};
pub use oauth::{OauthToken, TokenKind};
pub use pins::PinJob;
pub use release::Release;
pub use schemas::{Entry, Position};
pub use signers::Signer;
pub use spends::SpendRow;
pub use streams::{Checkpoint, Cursor, Move, Stream};
pub use usage::{Quota, Usage};
pub use vcp::RecordChange;

/// The database. Clones share one pool of connections.
#[derive(Debug, Clone)]
pub struct Store {
    pool: connection::Pool,
    /// For SQLite, one connection. Writers then wait in line, where its own lock would have them sleep
    /// and try again, and let a busy one starve the rest.
    writers: connection::Pool,
    /// The file, when the database is SQLite.
    file: Option<std::path::PathBuf>,
    keys: Option<std::sync::Arc<keyring::Keyring>>,
    batchers: std::sync::Arc<batchers::Batchers>,
    usage: Usage,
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
        "the database's private context is encrypted with another data key; give every gateway that key, as MCP3_DATA_KEY or data.key: after a rotation the new one, and for a backup the one of its time"
    )]
    WrongDataKey,
    /// A rotation was to a key that the database has had before.
    #[error("the new data key is one that this database has had before; make a fresh one")]
    UsedDataKey,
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
