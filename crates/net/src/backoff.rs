//! How long to wait before trying again.

use std::time::Duration;

/// `first` after one failure, doubling with each further one, up to `longest`.
pub fn backoff(first: Duration, longest: Duration, failures: u32) -> Duration {
    first.saturating_mul(2u32.saturating_pow(failures.saturating_sub(1))).min(longest)
}
