//! Storing scans in a task of its own, so that the node and the database never wait for each other.

use std::{ops::RangeInclusive, sync::Arc};

use mcp3_net::rpc::Log;
use mcp3_store::{Cursor, Move, Store, StoreError};
use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore, mpsc},
    task::JoinHandle,
};

use super::Contract;

/// The most bytes of logs that wait or are being written. More saves no time, and takes memory.
const MOST_BYTES: usize = 2_500_000;
const BYTES_PER_LOG: usize = 200;
/// About what the two cursors of a part take.
const BYTES_PER_PART: usize = 16 << 10;

/// What one scan has for one contract.
pub(super) struct Part {
    pub(super) contract: Arc<dyn Contract>,
    pub(super) from: Cursor,
    pub(super) to: Cursor,
    pub(super) logs: Vec<Log>,
}

/// One scan, ready for the store. Those of one writer are adjacent, and have their parts in one order.
pub(super) struct Batch {
    pub(super) blocks: RangeInclusive<u64>,
    pub(super) parts: Vec<Part>,
}

impl Batch {
    fn bytes(&self) -> usize {
        let logs = self.parts.iter().flat_map(|part| &part.logs);
        let of_logs: usize = logs.map(|log| BYTES_PER_LOG + log.data.len()).sum();
        of_logs + self.parts.len() * BYTES_PER_PART
    }

    fn append(&mut self, later: Self) {
        self.blocks = *self.blocks.start()..=*later.blocks.end();
        for (part, later) in self.parts.iter_mut().zip(later.parts) {
            part.to = later.to;
            part.logs.extend(later.logs);
        }
    }

    async fn write(self, store: &Store) -> Result<(), StoreError> {
        for Part { contract, from, to, logs } in self.parts {
            let moved = Move::To { from: &from, to: &to };
            contract.replace(store, moved, self.blocks.clone(), logs).await?;
        }
        Ok(())
    }
}

type Queued = (Batch, OwnedSemaphorePermit);

pub(super) struct Writer {
    queue: mpsc::UnboundedSender<Queued>,
    room: Arc<Semaphore>,
    task: JoinHandle<Result<(), StoreError>>,
}

impl Writer {
    pub(super) fn start(store: Store) -> Self {
        let (queue, batches) = mpsc::unbounded_channel();
        let task = tokio::spawn(write_all(store, batches));
        Self { queue, room: Arc::new(Semaphore::new(MOST_BYTES)), task }
    }

    /// Waits for room, and queues `batch`. False if a write has failed: [`finish`](Self::finish) says why.
    pub(super) async fn push(&self, batch: Batch) -> bool {
        let bytes = batch.bytes().min(MOST_BYTES) as u32;
        let room = self.room.clone().acquire_many_owned(bytes).await;
        room.is_ok_and(|room| self.queue.send((batch, room)).is_ok())
    }

    /// Waits until all that was queued is stored.
    pub(super) async fn finish(self) -> Result<(), StoreError> {
        drop(self.queue);
        self.task.await.unwrap_or(Err(StoreError::Timeout))
    }
}

/// Batches that have come during one write share the next, so that a slow disk makes fewer commits.
async fn write_all(
    store: Store,
    mut batches: mpsc::UnboundedReceiver<Queued>,
) -> Result<(), StoreError> {
    while let Some((mut batch, mut room)) = batches.recv().await {
        while let Ok((later, more_room)) = batches.try_recv() {
            batch.append(later);
            room.merge(more_room);
        }
        batch.write(&store).await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::{sync::Mutex, time::Duration};

    use alloy_primitives::Address;
    use async_trait::async_trait;
    use mcp3_net::rpc::LogFilter;
    use mcp3_store::Stream;

    use super::*;

    /// Takes a second over each write, and fails the one that holds `failing_block`.
    struct Slow {
        failing_block: u64,
        written: Mutex<Vec<RangeInclusive<u64>>>,
    }

    #[async_trait]
    impl Contract for Slow {
        fn stream(&self) -> Stream {
            Stream::new("slow", 1, Address::ZERO)
        }

        fn filter(&self) -> LogFilter {
            LogFilter::nothing()
        }

        async fn replace(
            &self,
            _: &Store,
            cursor: Move<'_>,
            blocks: RangeInclusive<u64>,
            _: Vec<Log>,
        ) -> Result<(), StoreError> {
            tokio::time::sleep(Duration::from_secs(1)).await;
            let Move::To { from, to } = cursor else { panic!("the cursor must move") };
            assert_eq!(from.next..=to.next - 1, blocks);
            if blocks.contains(&self.failing_block) {
                return Err(StoreError::Full);
            }
            self.written.lock().unwrap().push(blocks);
            Ok(())
        }
    }

    /// Offers 1,000 blocks, one at a time. Gives how many were taken, what was written, and the end.
    async fn offer(failing_block: u64) -> (u64, Vec<RangeInclusive<u64>>, Result<(), StoreError>) {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open_file(&folder.path().join("mcp3.db")).await.unwrap();
        tokio::time::pause();
        let contract = Arc::new(Slow { failing_block, written: Mutex::default() });
        let batch = |block| {
            let mut part = Part {
                contract: contract.clone(),
                from: Cursor::default(),
                to: Cursor::default(),
                logs: Vec::new(),
            };
            part.from.next = block;
            part.to.next = block + 1;
            Batch { blocks: block..=block, parts: vec![part] }
        };
        let writer = Writer::start(store);
        let mut taken = 0;
        while taken < 1_000 && writer.push(batch(taken)).await {
            taken += 1;
        }
        let end = writer.finish().await;
        (taken, contract.written.lock().unwrap().clone(), end)
    }

    #[tokio::test]
    async fn waiting_batches_share_a_write_within_the_memory_limit() {
        let (_, written, end) = offer(u64::MAX).await;
        end.unwrap();
        let largest = written.iter().map(|blocks| blocks.clone().count()).max().unwrap();
        assert!((2..=MOST_BYTES / BYTES_PER_PART).contains(&largest), "{largest} in one write");
        assert!(written.into_iter().flatten().eq(0..1_000));
    }

    #[tokio::test]
    async fn nothing_is_written_after_a_failure_and_the_reader_is_stopped() {
        let (taken, written, end) = offer(300).await;
        assert!(matches!(end, Err(StoreError::Full)));
        assert!(taken < 1_000);
        assert!(written.iter().all(|blocks| *blocks.end() < 300));
    }
}
