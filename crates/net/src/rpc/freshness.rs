//! Telling a chain's head from an old block that a node calls `latest`.

use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    time::{Duration, SystemTime},
};

use tokio::time::Instant;

use super::{At, Fault, Header, Node, Rpc, RpcError, cadence};

/// On a chain that makes blocks steadily. It is 25 of Ethereum's slots.
const DEFAULT_MAX_AGE: Duration = Duration::from_secs(300);
/// A slower chain gets as many of its own.
const MISSED_BLOCKS: u32 = 25;
/// The backends of a balancer differ by less than either of these.
const MAX_BLOCKS_BEHIND: u64 = 128;
const MAX_SECONDS_BEHIND: u64 = 60;
/// A chain that was not steady is measured again after this many blocks.
const MEASURE_EVERY: u64 = 10_000;

/// A block that has been a chain's head.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sighting {
    /// Its time. This comes first, so that the head of a chain that was reset is the newer.
    pub timestamp: u64,
    /// Its height.
    pub number: u64,
}

#[derive(Debug, Default)]
pub(super) struct Freshness(Mutex<Memory>);

#[derive(Debug, Default)]
struct Memory {
    newest: Option<Sighting>,
    /// The height of the last head that passed, and when it did.
    last: Option<(u64, Instant)>,
    max_age: Option<Duration>,
    /// The block time that was measured, and the head at which it was.
    measured: Option<(Option<Duration>, u64)>,
}

impl Rpc {
    /// The chain's head, from the first node whose head is not stale.
    pub async fn head(&self) -> Result<Header, RpcError> {
        self.any(|node| async move {
            let head = node.header(At::Latest).await?;
            self.check_head(&node, &head).await.map(|()| head)
        })
        .await
    }

    /// Fails if `head`, which `node` calls its latest block, is far below a head that was seen
    /// before, or is too old for a chain that makes blocks steadily.
    ///
    /// A pass does not prove that the block is canonical.
    pub async fn check_head(&self, node: &Node, head: &Header) -> Result<(), RpcError> {
        let sighting = Sighting { timestamp: head.timestamp, number: head.number };
        let (newest, max_age) = {
            let memory = self.memory();
            (memory.newest, memory.max_age)
        };
        let objection = match newest {
            _ if max_age == Some(Duration::ZERO) => None,
            Some(newest) if is_far_below(sighting, newest) => Some(format!(
                "its latest block is {}, and block {} has been seen",
                head.number, newest.number
            )),
            _ => self.too_old(node, head, max_age).await,
        };
        if let Some(objection) = objection {
            node.demote();
            return Err(node.error(Fault::Stale(objection)));
        }
        self.remember_head(sighting);
        self.memory().last = Some((head.number, Instant::now()));
        Ok(())
    }

    async fn too_old(&self, node: &Node, head: &Header, max: Option<Duration>) -> Option<String> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let age = now.saturating_sub(Duration::from_secs(head.timestamp));
        let max_age = match max {
            Some(max_age) => max_age,
            None if age <= DEFAULT_MAX_AGE => return None,
            None => {
                let block_time = self.measure_block_time(node, head).await?;
                DEFAULT_MAX_AGE.max(block_time.saturating_mul(MISSED_BLOCKS))
            }
        };
        (age > max_age).then(|| {
            format!(
                "its latest block, {}, is {} s old by this machine's clock (for a local fork, set max_head_age = 0)",
                head.number,
                age.as_secs()
            )
        })
    }

    /// Sets how old a head may be, on any chain. Zero accepts every head, even one that has gone back.
    pub fn set_max_head_age(&self, max_age: Duration) {
        self.memory().max_age = Some(max_age);
    }

    /// The newest head that has been seen.
    pub fn newest_head(&self) -> Option<Sighting> {
        self.memory().newest
    }

    /// Adds a head that was seen elsewhere, such as by an earlier run.
    pub fn remember_head(&self, sighting: Sighting) {
        let mut memory = self.memory();
        memory.newest = memory.newest.max(Some(sighting));
    }

    /// Forgets the heads that were seen, since a reorg has replaced them.
    pub fn forget_heads(&self) {
        self.memory().newest = None;
    }

    /// About where the head is now, without a call.
    pub fn expected_head(&self) -> Option<u64> {
        let (number, seen_at) = self.memory().last?;
        let since = self.block_time().map(|time| seen_at.elapsed().div_duration_f64(time));
        Some(number + since.unwrap_or(0.0) as u64)
    }

    /// How often the chain makes a block, if it is known to do so steadily.
    pub fn block_time(&self) -> Option<Duration> {
        cadence::known_block_time(self.chain_id).or_else(|| self.memory().measured?.0)
    }

    /// [`block_time`](Self::block_time), measured below `head` if it is not known yet.
    pub async fn measure_block_time(&self, node: &Node, head: &Header) -> Option<Duration> {
        let measured_at = self.memory().measured.map(|(_, number)| number);
        let is_due = measured_at.is_none_or(|number| head.number.abs_diff(number) > MEASURE_EVERY);
        if self.block_time().is_none() && is_due && cadence::can_measure(self.chain_id, head) {
            let block_time = cadence::measure(node, head).await.ok()?;
            self.memory().measured = Some((block_time, head.number));
        }
        self.block_time()
    }

    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.freshness.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_far_below(head: Sighting, newest: Sighting) -> bool {
    let blocks = newest.number.saturating_sub(head.number);
    let seconds = newest.timestamp.saturating_sub(head.timestamp);
    head < newest && (blocks > MAX_BLOCKS_BEHIND || blocks > 0 && seconds > MAX_SECONDS_BEHIND)
}

#[cfg(test)]
mod tests {
    use super::*;

    const NEWEST: Sighting = Sighting { timestamp: 10_000, number: 1_000 };

    fn is_refused(number: u64, timestamp: u64) -> bool {
        is_far_below(Sighting { timestamp, number }, NEWEST)
    }

    #[test]
    fn a_backend_that_lags_a_little_passes() {
        assert!(!is_refused(997, 9_964));
    }

    #[test]
    fn a_head_far_back_in_blocks_or_in_time_is_refused() {
        assert!(is_refused(700, 10_000));
        assert!(is_refused(999, 5_000));
    }

    #[test]
    fn the_head_of_a_chain_that_was_reset_passes() {
        assert!(!is_refused(3, 10_001));
    }
}
