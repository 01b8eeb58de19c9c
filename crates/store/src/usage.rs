//! Rate limits and allowances, which the gateways on one PostgreSQL share.
//!
//! What a payer has used is a debt of time, which drains as time passes. Each process decides from
//! memory, and once a second adds its charges to the table and reads back the totals. So several
//! gateways can together overdraw by what they admit in that second, and the payer then waits longer.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use tokio::time::{Instant, sleep, timeout};

use crate::{
    Result, Store,
    connection::Pool,
    sql::{in_time, short_hash},
};

const SHARE_EVERY: Duration = Duration::from_secs(1);
/// Smaller debts at other gateways are not worth reading.
const NOTABLE: Duration = Duration::from_secs(2);
const MOST_READ: i64 = 10_000;
/// A limit is not worth waiting longer for, and the next exchange has newer figures.
const PATIENCE: Duration = Duration::from_secs(5);

/// In the order of the payers, so that two gateways cannot deadlock.
const ADD: &str = "INSERT INTO usage SELECT payer, $1 + charge FROM unnest($2, $3) AS new (payer, charge) ORDER BY payer
    ON CONFLICT (payer) DO UPDATE SET drained = GREATEST(usage.drained, $1) + excluded.drained - $1";
const SWEEP: &str = "DELETE FROM usage WHERE payer IN (SELECT payer FROM usage WHERE drained < $1 FOR UPDATE SKIP LOCKED)";
const READ: &str =
    "SELECT payer, drained - $1 FROM usage WHERE drained > $1 + $2 ORDER BY drained DESC LIMIT $3";

/// How much one payer may use.
#[derive(Debug, Clone, Copy)]
pub struct Quota {
    payer: i64,
    /// The seconds in which one unit drains.
    price: f64,
    burst: f64,
}

impl Quota {
    /// `count` units in each `period`, of which `burst` can be used at once. `payer` names whose they are,
    /// and for what.
    pub fn new(payer: &[u8], burst: u64, count: u64, period: Duration) -> Self {
        let price = period.as_secs_f64() / count.max(1) as f64;
        Self { payer: short_hash(payer), price, burst: burst as f64 }
    }
}

#[derive(Debug)]
struct Debt {
    /// As of `at`.
    seconds: f64,
    at: Instant,
    /// The part that the other gateways have not been told.
    unshared: f64,
}

impl Debt {
    fn add(&mut self, seconds: f64) {
        self.seconds = (self.seconds + seconds).max(0.0);
        self.unshared += seconds;
    }

    fn drain(&mut self, now: Instant) -> &mut Self {
        self.seconds = (self.seconds - (now - self.at).as_secs_f64()).max(0.0);
        self.at = now;
        self
    }
}

/// What each payer has used lately. Clones share it.
#[derive(Debug, Clone, Default)]
pub struct Usage(Arc<Mutex<HashMap<i64, Debt>>>);

impl Usage {
    /// Takes `units`, or says how long it is until they fit.
    pub fn take(&self, quota: Quota, units: u64) -> std::result::Result<(), Duration> {
        self.change(quota.payer, |debt| match wait(debt, quota, units) {
            Some(wait) => Err(wait),
            None => {
                debt.add(units as f64 * quota.price);
                Ok(())
            }
        })
    }

    /// Whether not even one unit fits now.
    pub fn is_spent(&self, quota: Quota) -> bool {
        self.change(quota.payer, |debt| wait(debt, quota, 1).is_some())
    }

    /// Counts `units` whether or not they fit, up to a debt of a second burst. Fewer than none are a refund.
    pub fn charge(&self, quota: Quota, units: i64) {
        self.change(quota.payer, |debt| {
            let room = (2.0 * quota.burst * quota.price - debt.seconds).max(0.0);
            debt.add((units as f64 * quota.price).min(room));
        });
    }

    fn change<T>(&self, payer: i64, change: impl FnOnce(&mut Debt) -> T) -> T {
        let mut debts = self.lock();
        let at = Instant::now();
        change(debts.entry(payer).or_insert(Debt { seconds: 0.0, at, unshared: 0.0 }).drain(at))
    }

    /// The payers that have been charged since the last call, and by how many microseconds. Those whose
    /// debt has drained are forgotten.
    fn take_unshared(&self) -> (Vec<i64>, Vec<i64>) {
        let mut debts = self.lock();
        let charged = debts.iter_mut().filter(|(_, debt)| debt.unshared != 0.0);
        let charges = charged
            .map(|(&payer, debt)| (payer, (std::mem::take(&mut debt.unshared) * 1e6) as i64));
        let charges = charges.unzip();
        let now = Instant::now();
        debts.retain(|_, debt| debt.drain(now).seconds > 0.0);
        debts.shrink_to(1024);
        charges
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<i64, Debt>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// More than a burst counts as one, or it would never fit.
fn wait(debt: &Debt, quota: Quota, units: u64) -> Option<Duration> {
    if quota.burst == 0.0 {
        return Some(Duration::MAX);
    }
    let room = (quota.burst - units as f64).max(0.0);
    // Sums of prices are not exact.
    let excess = debt.seconds - (room + 1e-6) * quota.price;
    (excess > 0.0).then(|| Duration::from_secs_f64(excess))
}

impl Store {
    /// What this process's callers have used, and with PostgreSQL those of the other gateways.
    pub fn usage(&self) -> &Usage {
        &self.usage
    }

    /// Keeps [`usage`](Self::usage) shared and small, until it is dropped. While the database is down, each
    /// process counts by itself.
    pub async fn share_usage(&self) {
        loop {
            let (payers, charges) = self.usage.take_unshared();
            if let Ok(Err(error)) = timeout(PATIENCE, self.exchange_usage(payers, charges)).await {
                tracing::debug!("rate limits are not shared: {error}");
            }
            sleep(SHARE_EVERY).await;
        }
    }

    async fn exchange_usage(&self, payers: Vec<i64>, charges: Vec<i64>) -> Result<()> {
        let Pool::Postgres(pool) = &self.pool else { return Ok(()) };
        let connection = &mut *pool.acquire().await?;
        let clock = "SELECT CAST(extract(epoch FROM clock_timestamp()) * 1e6 AS BIGINT)";
        let now: i64 = in_time(sqlx::query_scalar(clock).fetch_one(&mut *connection)).await?;
        if !payers.is_empty() {
            in_time(
                sqlx::query(ADD).bind(now).bind(payers).bind(charges).execute(&mut *connection),
            )
            .await?;
            in_time(sqlx::query(SWEEP).bind(now).execute(&mut *connection)).await?;
        }
        let read = sqlx::query_as(READ).bind(now).bind(NOTABLE.as_micros() as i64).bind(MOST_READ);
        let totals: Vec<(i64, i64)> = in_time(read.fetch_all(connection)).await?;
        for (payer, micros) in totals {
            self.usage.change(payer, |debt| {
                debt.seconds = (micros as f64 / 1e6 + debt.unshared).max(0.0)
            });
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_flood_gets_its_burst_and_then_its_rate_and_is_forgotten_afterwards() {
        let usage = Usage::default();
        let quota = Quota::new(b"one", 7, 7, Duration::from_secs(60));
        let flood = |quota| (0..100).filter(|_| usage.take(quota, 1).is_ok()).count();
        assert_eq!(flood(quota), 7);
        assert_eq!(usage.take(quota, 1).unwrap_err().as_secs(), 8);
        assert_eq!(flood(Quota::new(b"other", 2, 7, Duration::from_secs(60))), 2);
        tokio::time::advance(Duration::from_secs(18)).await;
        assert_eq!(flood(quota), 2);

        tokio::time::advance(Duration::from_secs(60)).await;
        assert_eq!(usage.take_unshared().0.len(), 2);
        assert!(usage.lock().is_empty());
    }
}
