//! Lets callers that wait at the same moment share one statement or transaction.
//!
//! Nothing is cached. A batch starts only after all of its callers have asked, so each sees every
//! write that was committed before it asked.

use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::oneshot;

use crate::{Result, Store, StoreError};

const MOST: usize = 64;

type Reply<Out> = oneshot::Sender<Result<Out>>;
type Waiters<In, Out> = Vec<(In, Reply<Out>)>;

/// `None` while no batch is running.
pub(crate) struct Batcher<In, Out>(Arc<Mutex<Option<Waiters<In, Out>>>>);

impl<In, Out> Default for Batcher<In, Out> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<In: Send + 'static, Out: Send + 'static> Batcher<In, Out> {
    /// `work` gives one output for each input, in order. If it fails, it fails for all.
    pub(crate) async fn ask<F>(
        &self,
        store: &Store,
        input: In,
        work: fn(Store, Vec<In>) -> F,
    ) -> Result<Out>
    where
        F: Future<Output = Result<Vec<Out>>> + Send + 'static,
    {
        let (reply, answer) = oneshot::channel();
        let was_idle = {
            let mut queue = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let was_idle = queue.is_none();
            queue.get_or_insert_default().push((input, reply));
            was_idle
        };
        if was_idle {
            // A task of its own, so that no caller who gives up takes the others with it.
            let (this, store) = (Self(self.0.clone()), store.clone());
            tokio::spawn(async move {
                while let Some((inputs, mut replies)) = this.next().await {
                    match work(store.clone(), inputs).await.map_err(Arc::new) {
                        Ok(outputs) => replies
                            .into_iter()
                            .zip(outputs)
                            .for_each(|(reply, it)| drop(reply.send(Ok(it)))),
                        Err(error) => {
                            // Or each further batch would wait its own turn to time out.
                            if matches!(*error, StoreError::Timeout) {
                                replies.extend(this.take_waiting());
                            }
                            replies.into_iter().for_each(|reply| {
                                drop(reply.send(Err(StoreError::Shared(error.clone()))))
                            });
                        }
                    }
                }
            });
        }
        answer.await.unwrap_or(Err(StoreError::Timeout))
    }

    fn take_waiting(&self) -> Vec<Reply<Out>> {
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        slot.iter_mut().flat_map(|queue| queue.drain(..)).map(|(_, reply)| reply).collect()
    }

    async fn next(&self) -> Option<(Vec<In>, Vec<Reply<Out>>)> {
        // Lets the requests that are ready to run join in.
        tokio::task::yield_now().await;
        let mut slot = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut queue = slot.take()?;
        queue.retain(|(_, reply)| !reply.is_closed());
        if queue.is_empty() {
            return None;
        }
        *slot = Some(queue.split_off(queue.len().min(MOST)));
        Some(queue.into_iter().unzip())
    }
}

/// `items`, with the last repeated up to a power of two, so that few statements need to be prepared.
pub(crate) fn padded<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().chain(items.last().into_iter().cycle()).take(items.len().next_power_of_two())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use tokio::{task::JoinSet, time::Instant};

    use super::*;

    #[tokio::test]
    async fn a_crowd_waits_for_one_timeout_and_not_for_one_in_each_batch() {
        const TIMEOUT: Duration = Duration::from_secs(3);
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        tokio::time::pause();
        let batcher = Arc::new(Batcher::<(), ()>::default());
        let start = Instant::now();
        let mut crowd = JoinSet::new();
        for _ in 0..8 * MOST {
            let batcher = batcher.clone();
            let store = store.clone();
            let time_out = |_, _| async {
                tokio::time::sleep(TIMEOUT).await;
                Err(StoreError::Timeout)
            };
            crowd.spawn(async move { batcher.ask(&store, (), time_out).await });
        }
        assert!(crowd.join_all().await.iter().all(Result::is_err));
        assert!(start.elapsed() < 2 * TIMEOUT);
    }
}
