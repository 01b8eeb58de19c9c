//! Choosing which contracts to read next. Those at the same block are read together, and one that is
//! behind stops where the next begins, so that they become one.

use mcp3_net::rpc::{LogFilter, Node};
use mcp3_store::{Checkpoint, Cursor};

use super::{Scanner, cost::MAX_RANGES, watch::Tip};
use crate::IndexError;

/// An idle cursor is still written this often, in seconds, to show that it is being followed.
const HEARTBEAT: u64 = 5;
/// Geth's limit on the addresses of one filter.
pub(super) const MAX_MEMBERS: usize = 1_000;

/// Members whose cursors are at the same block.
#[derive(Clone)]
pub(super) struct Group {
    /// Each member's place in the scanner, and its cursor as it is stored.
    pub(super) cursors: Vec<(usize, Cursor)>,
    pub(super) filter: LogFilter,
    /// The first block that is not read.
    pub(super) next: u64,
    /// The last block that is, if any.
    pub(super) anchor: Option<Checkpoint>,
    /// The last block to read: the head, or the one before another group's next.
    pub(super) last: u64,
    /// Whether this is a backfill, which gives way to new blocks.
    pub(super) is_far: bool,
    pub(super) has_registry: bool,
}

impl Scanner {
    /// Every member's cursor, or `None` where its first block is still to be found.
    pub(super) async fn cursors(
        &mut self,
        node: &Node,
        tip: &Tip,
    ) -> Result<Vec<Option<Cursor>>, IndexError> {
        let mut cursors = Vec::new();
        for place in 0..self.members.len() {
            let member = &self.members[place];
            let mut cursor = self.store.cursor(member.stream).await?;
            if !member.is_begun {
                // A search for a deployment takes many calls, and must not hold a registry up.
                let must_search = cursor.trail.is_empty() && member.from_block.is_none();
                if must_search && !member.stream.is_registry() {
                    cursors.push(None);
                    continue;
                }
                cursor = self.begin(place, node, tip).await?;
            }
            // A cursor that is about to move is written then, so that its lag does not flicker.
            let is_about_to_move = is_behind(&cursor, tip) && !self.is_far(node, tip, &cursor);
            if !is_about_to_move || self.failures > 1 && cursor.next <= tip.head.number {
                cursor = self.show_head(place, cursor, tip).await?;
            }
            cursors.push(Some(cursor));
        }
        Ok(cursors)
    }

    async fn show_head(
        &self,
        place: usize,
        stored: Cursor,
        tip: &Tip,
    ) -> Result<Cursor, IndexError> {
        let cursor = under(tip, &stored, stored.next);
        let is_news = (cursor.head, cursor.final_below) != (stored.head, stored.final_below);
        if !is_news && cursor.polled_at < stored.polled_at + HEARTBEAT {
            return Ok(stored);
        }
        self.store.move_cursor(self.members[place].stream, &stored, &cursor).await?;
        Ok(cursor)
    }

    /// New blocks first, then registries' histories, then the others'; the rearmost of each.
    pub(super) fn next_group(
        &self,
        node: &Node,
        tip: &Tip,
        cursors: &[Option<Cursor>],
    ) -> Option<Group> {
        let behind: Vec<(usize, &Cursor)> = (0..)
            .zip(cursors)
            .filter_map(|(place, cursor)| Some((place, cursor.as_ref()?)))
            .filter(|(_, cursor)| is_behind(cursor, tip))
            .collect();
        let is_registry = |place: usize| self.members[place].stream.is_registry();
        let &(_, leader) = behind.iter().min_by_key(|&&(place, cursor)| {
            let is_far = self.is_far(node, tip, cursor);
            (is_far, is_far && !is_registry(place), cursor.next)
        })?;

        let alongside = behind.iter().filter(|(_, cursor)| cursor.next == leader.next);
        let anchor = alongside.clone().find_map(|(_, cursor)| cursor.trail.last().copied());
        let cursors: Vec<_> = alongside
            .filter(|(_, cursor)| cursor.trail.last().is_none_or(|&last| Some(last) == anchor))
            .map(|&(place, cursor)| (place, cursor.clone()))
            .take(self.most_members)
            .collect();
        let ahead = behind.iter().map(|(_, cursor)| cursor.next).filter(|&it| it > leader.next);
        Some(Group {
            filter: LogFilter::union(
                cursors.iter().map(|(at, _)| self.members[*at].filter.clone()),
            ),
            next: leader.next,
            anchor,
            last: ahead.map(|next| next - 1).fold(tip.head.number, u64::min),
            is_far: self.is_far(node, tip, leader),
            has_registry: cursors.iter().any(|&(place, _)| is_registry(place)),
            cursors,
        })
    }

    /// Whether it takes more than one step, or one pause's worth of blocks, to reach the head.
    fn is_far(&self, node: &Node, tip: &Tip, cursor: &Cursor) -> bool {
        let lag = (tip.head.number + 1).saturating_sub(cursor.next);
        let one_step = MAX_RANGES * self.spans.width(&self.watch.rpc, node);
        lag > one_step.max(2 * self.watch.blocks_between_looks().unwrap_or(0))
    }
}

/// Whether `cursor` does not end in the head: there are new blocks, or the chain has forked.
fn is_behind(cursor: &Cursor, tip: &Tip) -> bool {
    cursor.trail.last().map_or(cursor.next <= tip.head.number, |last| last.hash != tip.head.hash)
}

/// `stored`, moved to `next` and told of `tip`.
pub(super) fn under(tip: &Tip, stored: &Cursor, next: u64) -> Cursor {
    let mut cursor = stored.clone();
    cursor.next = next;
    cursor.head = tip.head.number;
    cursor.polled_at = tip.seen_at;
    cursor.final_below = tip.final_below.min(next).max(stored.final_below);
    cursor
}
