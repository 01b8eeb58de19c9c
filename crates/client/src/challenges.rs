//! Where a gate keeps the challenges that it has given out.

use std::{
    collections::{HashMap, VecDeque},
    sync::{Mutex, PoisonError},
};

use crate::wallet::now;

/// Strangers can ask for challenges, so past this many the oldest are forgotten.
const MAX_CHALLENGES: usize = 100_000;

/// A store's own failure.
pub type StoreError = Box<dyn std::error::Error + Send + Sync>;

/// Servers that share one site must share one of these, such as a table or Redis.
pub trait ChallengeStore: Send + Sync {
    /// Keeps `nonce` until `expires`, in Unix seconds.
    fn add(&self, nonce: &str, expires: u64)
    -> impl Future<Output = Result<(), StoreError>> + Send;

    /// Removes `nonce`, and says whether it was there and had not expired. Of two calls at once, only
    /// one may say so.
    fn take(&self, nonce: &str) -> impl Future<Output = Result<bool, StoreError>> + Send;
}

/// A store for one process.
#[derive(Debug, Default)]
pub struct MemoryStore(Mutex<Challenges>);

#[derive(Debug, Default)]
struct Challenges {
    expiries: HashMap<String, u64>,
    oldest_first: VecDeque<String>,
}

impl ChallengeStore for MemoryStore {
    async fn add(&self, nonce: &str, expires: u64) -> Result<(), StoreError> {
        let mut challenges = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        challenges.expiries.insert(nonce.into(), expires);
        challenges.oldest_first.push_back(nonce.into());
        if challenges.oldest_first.len() > MAX_CHALLENGES
            && let Some(oldest) = challenges.oldest_first.pop_front()
        {
            challenges.expiries.remove(&oldest);
        }
        Ok(())
    }

    async fn take(&self, nonce: &str) -> Result<bool, StoreError> {
        let mut challenges = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(challenges.expiries.remove(nonce).is_some_and(|expires| now() <= expires))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_challenge_is_taken_once_in_its_time_and_a_flood_forgets_the_oldest() {
        let store = MemoryStore::default();
        store.add("stale", now() - 1).await.unwrap();
        assert!(!store.take("stale").await.unwrap());
        for number in 0..=MAX_CHALLENGES {
            store.add(&number.to_string(), now() + 600).await.unwrap();
        }
        assert!(!store.take("0").await.unwrap());
        assert!(store.take("1").await.unwrap());
        assert!(!store.take("1").await.unwrap());
    }
}
