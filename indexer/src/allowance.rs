//! A number of node calls that refills with time.

use std::time::Duration;

use mcp3_store::{Quota, Usage};

pub(crate) const DAY: Duration = Duration::from_secs(86_400);

/// A token bucket that can go into debt, for work that must not be left half done.
#[derive(Debug)]
pub(crate) struct Allowance {
    usage: Usage,
    quota: Quota,
}

impl Allowance {
    /// One that is this process's own.
    pub(crate) fn new(burst: u64, a_day: u64) -> Self {
        Self::shared(&Usage::default(), "", burst, a_day)
    }

    /// The one called `name`, for all who share `usage`.
    pub(crate) fn shared(usage: &Usage, name: &str, burst: u64, a_day: u64) -> Self {
        Self { usage: usage.clone(), quota: Quota::new(name.as_bytes(), burst, a_day, DAY) }
    }

    /// Takes one call, unless none is left.
    pub(crate) fn take(&self) -> bool {
        self.usage.take(self.quota, 1).is_ok()
    }

    pub(crate) fn is_spent(&self) -> bool {
        self.usage.is_spent(self.quota)
    }

    /// Counts calls that have been made, whatever was left.
    pub(crate) fn charge(&self, calls: usize) {
        self.usage.charge(self.quota, calls as i64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_flood_gets_the_burst_and_then_the_daily_rate() {
        let allowance = Allowance::new(5, 1_440);
        let flood = || (0..1_000).filter(|_| allowance.take()).count();
        assert_eq!(flood(), 5);
        tokio::time::advance(Duration::from_secs(181)).await;
        assert_eq!(flood(), 3);
        tokio::time::advance(DAY).await;
        assert_eq!(flood(), 5);
    }
}
