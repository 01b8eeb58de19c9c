//! When a service that limits its rate may be asked again.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use mcp3_net::backoff;
use tokio::time::Instant;

const FIRST_WAIT: Duration = Duration::from_secs(1);
const LONGEST_BACKOFF: Duration = Duration::from_secs(300);
/// A wrong header must not stop pinning for good.
const LONGEST_WAIT: Duration = Duration::from_secs(24 * 3600);
/// How long refusals in a row are waited out. It outlasts a limit that is counted by the minute.
/// Past it callers fail at once, so that a command ends even if the service never relents.
const PATIENCE: Duration = Duration::from_secs(90);

/// Shared by all requests to one service.
#[derive(Default)]
pub(super) struct Pace(Mutex<Option<Refusals>>);

/// Refusals with no other answer between them.
#[derive(Clone, Copy)]
struct Refusals {
    count: u32,
    since: Instant,
    wait_until: Instant,
}

impl Pace {
    /// Returns when a request may be sent, or fails at once if that is too far off.
    pub(super) async fn wait(&self) -> Result<(), String> {
        loop {
            let Some(refusals) = *self.refusals() else { return Ok(()) };
            let left = refusals.wait_until.saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Ok(());
            }
            if refusals.wait_until.saturating_duration_since(refusals.since) > PATIENCE {
                let seconds = left.as_secs_f64().ceil();
                return Err(format!("it limits the rate of requests; try again in {seconds} s"));
            }
            tokio::time::sleep(left).await;
        }
    }

    /// Notes a refusal and returns the wait: what the service `asked` for, or the backoff if that
    /// is longer.
    pub(super) fn refused(&self, asked: Option<Duration>) -> Duration {
        let now = Instant::now();
        let mut refusals = self.refusals();
        let refusals = refusals.get_or_insert(Refusals { count: 0, since: now, wait_until: now });
        refusals.count = refusals.count.saturating_add(1);
        let least = backoff(FIRST_WAIT, LONGEST_BACKOFF, refusals.count);
        let wait = asked.unwrap_or_default().clamp(least, LONGEST_WAIT);
        refusals.wait_until = refusals.wait_until.max(now + wait);
        wait
    }

    /// Notes any other answer. One to a request that was already under way does not end a wait.
    pub(super) fn answered(&self) {
        self.refusals().take_if(|refusals| refusals.wait_until <= Instant::now());
    }

    fn refusals(&self) -> MutexGuard<'_, Option<Refusals>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_a_header_the_wait_doubles_up_to_five_minutes() {
        let pace = Pace::default();
        let waits: Vec<u64> = (0..11).map(|_| pace.refused(None).as_secs()).collect();
        assert_eq!(waits, [1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]);
    }

    #[tokio::test]
    async fn an_endless_wait_is_cut_to_a_day_and_fails_at_once() {
        let pace = Pace::default();
        assert_eq!(pace.refused(Some(Duration::MAX)), LONGEST_WAIT);
        pace.answered();
        assert!(pace.wait().await.unwrap_err().contains("try again in"));
    }

    #[tokio::test]
    async fn a_second_minute_of_refusals_is_not_waited_out() {
        let pace = Pace::default();
        let minute = Duration::from_secs(60);
        let now = Instant::now();
        *pace.refusals() = Some(Refusals { count: 1, since: now - minute, wait_until: now });
        assert_eq!(pace.wait().await, Ok(()));
        pace.refused(Some(minute));
        assert!(pace.wait().await.is_err());
    }
}
