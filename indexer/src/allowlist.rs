//! The publishers that an operator or an agent trusts.

use std::sync::Arc;

use alloy_primitives::Address;

/// Trusted publishers. By default it only marks their schemas; an exclusive one shuts out the rest.
#[derive(Debug, Clone, Default)]
pub struct Allowlist {
    publishers: Arc<[Address]>,
    exclusive: bool,
}

impl Allowlist {
    /// With `exclusive`, nobody else's schemas are fetched, pinned or served.
    pub fn new(publishers: &[Address], exclusive: bool) -> Self {
        Self { publishers: publishers.into(), exclusive }
    }

    pub(crate) fn lists(&self, publisher: Address) -> bool {
        self.publishers.contains(&publisher)
    }

    pub(crate) fn admits(&self, publisher: Address) -> bool {
        !self.exclusive || self.lists(publisher)
    }

    /// The only publishers that are admitted, unless all are.
    pub(crate) fn only(&self) -> Option<&[Address]> {
        self.exclusive.then_some(&self.publishers)
    }
}
