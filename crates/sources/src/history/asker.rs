//! Whose history is wanted, and what is at hand to answer with.

use std::time::Duration;

use alloy_primitives::Address;

use crate::{Chain, Options, Sources};

#[derive(Clone, Copy)]
pub(crate) struct Asker<'a> {
    pub(crate) account: Address,
    pub(crate) chain: &'a Chain,
    /// The gateway's index and memory. A verifier has neither, and asks its node for everything.
    pub(crate) sources: Option<&'a Sources>,
}

impl Asker<'_> {
    /// How long one source may take.
    pub(super) fn deadline(self) -> Duration {
        self.sources.map_or_else(|| Options::default().deadline, |sources| sources.deadline)
    }
}
