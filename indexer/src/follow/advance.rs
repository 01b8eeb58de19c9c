//! Moving the cursor forward: the node is read while the store writes.

use mcp3_net::rpc::{Node, RpcError};
use mcp3_store::{Checkpoint, Cursor, Move, StoreError};
use tokio::{task::JoinHandle, time::Instant};

use super::{Follower, HEARTBEAT, PATIENCE, Step, scan::Scan, trail, watch::Tip};
use crate::IndexError;

/// Reading ahead stops at this many bytes of logs. A commit rewrites most pages of an index, however
/// many rows it adds, so the limit grows with what has been read.
fn most_ahead(bytes_read: usize) -> usize {
    (bytes_read / 16).clamp(3 << 20, 8 << 20)
}

const BYTES_PER_LOG: usize = 200;

/// The last block that was read, and what was found.
type Read = Option<(u64, Scan)>;

impl Follower {
    /// Stores `read` and what follows it, until the head is reached or is due for another look.
    pub(super) async fn advance(
        &mut self,
        node: &Node,
        mut stored: Cursor,
        mut cursor: Cursor,
        tip: Tip,
        mut read: Read,
    ) -> Result<Step, IndexError> {
        let (head, started) = (tip.head.number, Instant::now());
        while let Some((to, scan)) = read {
            let from = std::mem::replace(&mut cursor.next, to + 1);
            cursor.final_below = tip.final_below.min(cursor.next).max(stored.final_below);
            trail::extend(&mut cursor.trail, scan.checkpoints);
            // A task of its own, so that parsing the next reply does not keep the database waiting.
            let write = tokio::spawn({
                let (store, contract) = (self.store.clone(), self.contract.clone());
                let (from_cursor, to_cursor) = (stored, cursor.clone());
                async move {
                    let moved = Move::To { from: &from_cursor, to: &to_cursor };
                    contract.replace(&store, moved, from..=to, scan.logs).await
                }
            });
            let anchor =
                cursor.trail.last().copied().filter(|_| started.elapsed().as_secs() < HEARTBEAT);
            let next = self.read_ahead(node, anchor, head, &write).await;
            write.await.unwrap_or(Err(StoreError::Timeout))?;
            if to == head {
                return Ok(Step::AtHead);
            }
            read = match next {
                Ok(next) => next,
                // The step has made progress, so this failure is the first of a new count.
                Err(error) => {
                    return self
                        .recover(node, error.into(), &mut 0, PATIENCE)
                        .await
                        .map(|()| Step::More);
                }
            };
            stored = cursor.clone();
        }
        Ok(Step::More)
    }

    /// Reads on from `anchor`, one range at least, until the write is done.
    async fn read_ahead(
        &mut self,
        node: &Node,
        mut anchor: Option<Checkpoint>,
        head: u64,
        write: &JoinHandle<Result<(), StoreError>>,
    ) -> Result<Read, RpcError> {
        let (mut ahead, mut bytes): (Read, _) = (None, 0);
        while let Some(last) = anchor.filter(|last| last.number < head) {
            let (to, scan) = match self.read(node, last.number + 1..=head, head, anchor).await {
                Ok(Some(read)) => read,
                // A failure that lasts comes again in the next read.
                Err(error) if ahead.is_none() => return Err(error),
                _ => break,
            };
            bytes += scan.logs.iter().map(|log| BYTES_PER_LOG + log.data.len()).sum::<usize>();
            anchor = scan
                .checkpoints
                .last()
                .copied()
                .filter(|_| bytes < most_ahead(self.bytes_read) && !write.is_finished());
            let (end, all) = ahead.get_or_insert_default();
            *end = to;
            all.logs.extend(scan.logs);
            all.checkpoints.extend(scan.checkpoints);
        }
        self.bytes_read = self.bytes_read.saturating_add(bytes);
        Ok(ahead)
    }
}
