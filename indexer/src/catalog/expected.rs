//! A caller's own word on which schema it means. An id alone belongs to whoever took it first.

use alloy_primitives::{Address, B256};
use mcp3_input::label::quote;

use super::{CatalogError, Record};

/// What a schema must be. By default, anything.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Expected {
    /// Who must have published it.
    pub publisher: Option<Address>,
    /// The SHA-256 of its exact bytes.
    pub sha256: Option<B256>,
}

impl Expected {
    /// Either, both or neither.
    pub fn new(publisher: Option<Address>, sha256: Option<B256>) -> Self {
        Self { publisher, sha256 }
    }

    pub(super) fn check(self, record: &Record) -> Result<(), CatalogError> {
        let id = || quote(&record.id);
        if let Some(wanted) = self.publisher.filter(|&wanted| wanted != record.publisher) {
            let detail =
                format!("{} was published by {}, and not by {wanted}", id(), record.publisher);
            return Err(CatalogError::Differs(detail));
        }
        if let Some(wanted) = self.sha256.filter(|&wanted| Some(wanted) != record.sha256) {
            record.bytes()?;
            let actual = record.sha256.unwrap_or_default();
            let detail = format!("{} has the SHA-256 {actual}, and not {wanted}", id());
            return Err(CatalogError::Differs(detail));
        }
        Ok(())
    }
}
