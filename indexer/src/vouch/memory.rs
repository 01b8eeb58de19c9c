//! Answers from outside, each kept for a while with the time at which it was asked for.

use std::{hash::Hash, sync::Arc, time::Duration};

use moka::{Expiry, future::Cache};
use tokio::time::timeout;

use crate::{allowance::Allowance, unix_now};

const CAPACITY: u64 = 4096;
const DEADLINE: Duration = Duration::from_secs(10);
/// A check that has failed is made again after this at the latest.
const RETRY: Duration = Duration::from_secs(60);

/// The outcome of one check.
#[derive(Debug, Clone)]
pub(crate) struct Checked<T> {
    /// The error says why the answer is not known.
    pub(crate) answer: Result<T, String>,
    /// `None` if no check has ended.
    pub(crate) at: Option<u64>,
}

/// What a question may cost.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Effort {
    /// Nothing: only what is remembered counts.
    None,
    /// A check within the allowance, for which it waits this long.
    Limited(Duration),
    /// A check in any case. It is for what the operator has named.
    Full(Duration),
}

pub(super) struct Memory<K, T> {
    answers: Cache<K, Checked<T>>,
    allowance: Arc<Allowance>,
}

struct Lifetime(Duration);

impl<K, T> Expiry<K, Checked<T>> for Lifetime {
    fn expire_after_create(
        &self,
        _: &K,
        checked: &Checked<T>,
        _: std::time::Instant,
    ) -> Option<Duration> {
        Some(if checked.answer.is_ok() { self.0 } else { self.0.min(RETRY) })
    }
}

impl<T> Checked<T> {
    fn not_made(why: &str) -> Self {
        Self { answer: Err(why.into()), at: None }
    }
}

impl<K, T> Memory<K, T>
where
    K: Hash + Eq + Send + Sync + 'static,
    T: Clone + Send + Sync + 'static,
{
    pub(super) fn new(lifetime: Duration, allowance: Arc<Allowance>) -> Self {
        let answers = Cache::builder().max_capacity(CAPACITY).expire_after(Lifetime(lifetime));
        Self { answers: answers.build(), allowance }
    }

    /// A check that outlasts the wait goes on, for whoever asks next.
    pub(super) async fn ask<F>(
        &self,
        key: K,
        effort: Effort,
        check: impl FnOnce() -> F,
    ) -> Checked<T>
    where
        F: Future<Output = Result<T, String>> + Send + 'static,
    {
        if let Some(checked) = self.answers.get(&key).await {
            return checked;
        }
        let (patience, allowance) = match effort {
            Effort::None => return Checked::not_made("it has not been checked lately"),
            Effort::Limited(_) if self.allowance.is_spent() => {
                return Checked::not_made("too many checks have been asked for");
            }
            Effort::Limited(patience) => (patience, Some(self.allowance.clone())),
            Effort::Full(patience) => (patience, None),
        };
        let check = check();
        let timed = async move {
            allowance.inspect(|allowance| allowance.charge(1));
            let answer = timeout(DEADLINE, check).await;
            let answer = answer.unwrap_or_else(|_| Err(format!("no answer within {DEADLINE:?}")));
            Checked { answer, at: Some(unix_now()) }
        };
        let answers = self.answers.clone();
        let running = tokio::spawn(async move { answers.get_with(key, timed).await });
        match timeout(patience, running).await {
            Ok(Ok(checked)) => checked,
            _ => Checked::not_made("it is still being checked"),
        }
    }
}
