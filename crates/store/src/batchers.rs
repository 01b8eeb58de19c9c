//! The statements that a store's callers share.

use alloy_primitives::{Address, Bytes};

use crate::{Listed, Stream, batch::Batcher, settling::Settling};

#[derive(Default)]
pub(crate) struct Batchers {
    pub(crate) closed_scopes: Batcher<Address, Vec<String>>,
    pub(crate) schemas: Batcher<(Stream, Vec<u8>), Option<Listed>>,
    pub(crate) blocks: Batcher<Vec<u8>, Option<Bytes>>,
    pub(crate) contents: Batcher<Settling, ()>,
}

impl std::fmt::Debug for Batchers {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Batchers")
    }
}
