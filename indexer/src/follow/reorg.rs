//! Taking back what was read on a fork that the chain has left.

use mcp3_net::rpc::{Fault, Node};
use mcp3_store::{Cursor, Move};

use super::{Scanner, group::Group, scanner::Step, trail::Comparison, watch::Tip};
use crate::IndexError;

impl Scanner {
    /// The node does not have the group's last block. That is a reorg only if it contradicts a block
    /// that was read, and no other node is ahead of it.
    pub(super) async fn reconcile(
        &mut self,
        node: &Node,
        tip: &Tip,
        group: &Group,
    ) -> Result<Step, IndexError> {
        if self.undo_orphans(node, tip, &group.cursors).await? {
            return Ok(Step::More);
        }
        let behind = format!(
            "its head is block {}, and the index is at block {}",
            tip.head.number,
            group.next.saturating_sub(1)
        );
        Err(node.error(Fault::Missing(behind)).into())
    }

    /// Compares every member with `node`. Returns whether that has changed anything.
    pub(super) async fn reconcile_all(
        &mut self,
        node: &Node,
        tip: &Tip,
    ) -> Result<bool, IndexError> {
        let mut cursors = Vec::new();
        for (place, member) in self.members.iter().enumerate() {
            cursors.push((place, self.store.cursor(member.stream).await?));
        }
        self.undo_orphans(node, tip, &cursors).await
    }

    /// Returns whether a cursor was rolled back, or a better node was found.
    async fn undo_orphans(
        &mut self,
        node: &Node,
        tip: &Tip,
        cursors: &[(usize, Cursor)],
    ) -> Result<bool, IndexError> {
        let head = tip.head.number;
        let mut comparison = Comparison::new(node, &tip.head);
        let mut orphaned = Vec::new();
        for (place, cursor) in cursors {
            let orphan = comparison.first_orphan(&cursor.trail).await?;
            orphaned.extend(orphan.map(|orphan| (*place, cursor, orphan)));
        }
        if orphaned.is_empty() {
            return Ok(false);
        }
        let rpc = self.watch.rpc.clone();
        if rpc.demote_laggards(0).await.is_some_and(|highest| highest > head) && rpc.best() != *node
        {
            return Ok(true);
        }
        for (place, cursor, orphan) in orphaned {
            self.roll_back(place, cursor, orphan, head).await?;
        }
        rpc.forget_heads();
        // The head that was seen may itself be on the fork that was left.
        self.expire_look();
        Ok(true)
    }

    /// Keeps the first `kept` checkpoints. Rows between the last of them and the first orphan may
    /// well be good, so they stay until the cursor passes over them again.
    async fn roll_back(
        &mut self,
        place: usize,
        stored: &Cursor,
        kept: usize,
        head: u64,
    ) -> Result<(), IndexError> {
        let member = &mut self.members[place];
        let first_orphan = stored.trail[kept].number;
        tracing::warn!(
            "{}: a reorg has replaced block {first_orphan}; rolling back",
            member.stream
        );

        let mut cursor = stored.clone();
        cursor.trail.truncate(kept);
        cursor.next = cursor.trail.last().map_or(0, |last| last.number + 1);
        cursor.final_below = cursor.final_below.min(cursor.next);
        cursor.head = head;
        cursor.epoch += 1;
        let removed = if kept == 0 { 0 } else { first_orphan };
        let moved = Move::To { from: stored, to: &cursor };
        member.contract.replace(&self.store, moved, removed..=u64::MAX, Vec::new()).await?;
        member.rewind(cursor.next);
        if kept == 0 {
            member.is_begun = false;
            self.deployments.clear();
        }
        Ok(())
    }
}
