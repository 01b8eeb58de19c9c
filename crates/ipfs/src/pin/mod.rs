//! Where files are kept for others to fetch.

mod service;

use async_trait::async_trait;
use futures::future::join_all;
pub use service::PinningService;

use crate::File;

/// How far a pin has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PinState {
    /// The target holds the file.
    Pinned,
    /// The target has accepted the request and is still fetching.
    Underway,
}

/// What came of checking a pin and repairing it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum PinOutcome {
    /// The target holds the file.
    Pinned,
    /// The target has accepted the request and is still fetching.
    Underway,
    /// The target lacks the file, and pinning it failed for this reason.
    Missing(String),
    /// The check failed for this reason. That says nothing about the pin.
    Unknown(String),
}

impl PinOutcome {
    /// The reason, if something failed.
    pub fn failure(&self) -> Option<&str> {
        match self {
            Self::Pinned | Self::Underway => None,
            Self::Missing(cause) | Self::Unknown(cause) => Some(cause),
        }
    }
}

impl From<PinState> for PinOutcome {
    fn from(state: PinState) -> Self {
        match state {
            PinState::Pinned => Self::Pinned,
            PinState::Underway => Self::Underway,
        }
    }
}

/// Something that keeps files available on IPFS.
#[async_trait]
pub trait PinTarget: Send + Sync {
    /// A name for messages and for the store, without credentials.
    fn name(&self) -> String;

    /// Whether it has finished pinning `file`.
    async fn holds(&self, file: &File) -> Result<bool, String>;

    /// Pins `file` under its original CID unless it is pinned already. Calling it again later
    /// repairs a pin that was lost.
    async fn ensure(&self, file: &File) -> Result<PinState, String>;

    /// How many files to give [`ensure_all`](Self::ensure_all) at once.
    fn batch_size(&self) -> usize {
        4
    }

    /// [`ensure`](Self::ensure) for several files, with one outcome for each, in their order. It
    /// tells a pin that is missing from one that could not be checked.
    async fn ensure_all(&self, files: &[File]) -> Vec<PinOutcome> {
        let outcomes = files.iter().map(|file| async move {
            match self.holds(file).await {
                Ok(true) => PinOutcome::Pinned,
                Ok(false) => self.ensure(file).await.map_or_else(PinOutcome::Missing, Into::into),
                Err(cause) => PinOutcome::Unknown(cause),
            }
        });
        join_all(outcomes).await
    }
}
