//! Counting what one piece of work asks of a chain's nodes.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

/// A count of ordinary calls, in which a list of logs is three. Clones share it.
#[derive(Debug, Clone, Default)]
pub struct Meter(Arc<AtomicU64>);

impl Meter {
    /// Counts `calls` more.
    pub fn add(&self, calls: u64) {
        self.0.fetch_add(calls, Ordering::Relaxed);
    }

    /// The count so far.
    pub fn read(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}
