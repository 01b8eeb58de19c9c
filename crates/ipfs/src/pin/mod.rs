//! Where files are kept for others to fetch.

mod service;

use async_trait::async_trait;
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
}
