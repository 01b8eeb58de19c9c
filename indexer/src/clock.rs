//! The wall clock, which the protocol crates and the store take as an argument.

use std::time::{SystemTime, UNIX_EPOCH};

/// The current Unix time, in seconds.
pub fn unix_now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
