//! Why a source could not answer.

use std::sync::Arc;

use mcp3_net::rpc::RpcError;
use mcp3_store::StoreError;

#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum SourceError {
    #[error(transparent)]
    Rpc(#[from] RpcError),
    #[error(transparent)]
    Store(Arc<StoreError>),
    #[error("{0}")]
    Other(String),
}

impl From<StoreError> for SourceError {
    fn from(error: StoreError) -> Self {
        Self::Store(error.into())
    }
}

impl From<String> for SourceError {
    fn from(cause: String) -> Self {
        Self::Other(cause)
    }
}

impl From<&str> for SourceError {
    fn from(cause: &str) -> Self {
        Self::Other(cause.into())
    }
}
