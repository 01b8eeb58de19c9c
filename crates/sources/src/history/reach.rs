//! How much of an account's history one request can ask a node for.

use mcp3_net::rpc::{Coverage, LEAST_HISTORY, Node, WideQueries};

/// The most queries that one request makes for one history.
const MAX_RANGES: u64 = 8;
/// Up to this many blocks, a query is quick on any node.
pub(super) const NARROW: u64 = 10_000;

/// The blocks that one contract's history lacks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Need {
    /// The first block after what is known.
    pub(crate) next: u64,
    /// An earlier block to start at, if that costs nothing.
    pub(crate) again: u64,
    /// The first of some older blocks that were never read.
    pub(crate) older: Option<u64>,
}

/// What a node is known to allow.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Reach {
    /// The most blocks of one query.
    pub(super) width: Option<u64>,
    /// The most blocks back from the head.
    pub(super) depth: Option<u64>,
}

impl Reach {
    pub(super) fn of(node: &Node) -> Self {
        let patience = (node.wide_queries() == Some(WideQueries::Hopeless)).then_some(NARROW);
        let depth = [node.known_log_depth(), patience].into_iter().flatten().min();
        Self { width: node.log_range(), depth }
    }

    /// How well `node` would serve `needs`: the oldest block that it would make whole.
    pub(super) fn rank(node: &Node, needs: &[Need], head: u64) -> u64 {
        let wanted = needs.iter().map(|need| need.older.unwrap_or(need.next)).fold(head, u64::min);
        let is_pruned = node.known_coverage(wanted, head) == Some(Coverage::Pruned);
        let kept = if is_pruned { head.saturating_sub(LEAST_HISTORY) } else { 0 };
        Self::of(node).oldest(head).max(kept).max(wanted)
    }

    /// The block to read from. Where a need is out of reach, one query's worth of the newest blocks is
    /// read, so that what the account has just done still shows.
    pub(super) fn start(self, needs: &[Need], head: u64) -> u64 {
        let oldest = self.oldest(head);
        let newest = self.newest_window(head);
        let start = |need: &Need| match need.older {
            Some(older) if older >= oldest => older,
            _ if need.next >= oldest => need.next.min(need.again.max(newest)),
            _ => newest,
        };
        needs.iter().map(start).fold(head + 1, u64::min)
    }

    fn oldest(self, head: u64) -> u64 {
        let blocks = [self.width.map(|width| width * MAX_RANGES), self.depth];
        blocks.into_iter().flatten().min().map_or(0, |blocks| (head + 1).saturating_sub(blocks))
    }

    /// It leaves some room, since the head may have moved on by the time that the node is asked.
    fn newest_window(self, head: u64) -> u64 {
        let roomy = |width: u64| width - (width / 10).max(5.min(width / 2));
        let blocks = [self.width.map(roomy), self.depth].into_iter().flatten().min();
        blocks.map_or(0, |blocks| (head + 1).saturating_sub(blocks))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEAD: u64 = 1_000_000;

    fn since(next: u64) -> Need {
        Need { next, again: next, older: None }
    }

    fn limited(width: u64) -> Reach {
        Reach { width: Some(width), depth: None }
    }

    #[test]
    fn a_node_without_limits_is_asked_for_the_whole_history() {
        assert_eq!(Reach::default().start(&[since(70), since(5)], HEAD), 5);
    }

    #[test]
    fn a_history_of_a_few_ranges_is_read_whole_and_a_longer_one_only_at_its_end() {
        assert_eq!(limited(10_000).start(&[since(HEAD - 70_000)], HEAD), HEAD - 70_000);
        assert_eq!(limited(10_000).start(&[since(5)], HEAD), HEAD + 1 - 9_000);
    }

    #[test]
    fn blocks_are_read_again_only_within_the_same_query() {
        let need = Need { next: HEAD - 1, again: HEAD - 128, older: Some(5) };
        assert_eq!(limited(10).start(&[need], HEAD), HEAD - 4);
        assert_eq!(limited(1_000).start(&[need], HEAD), HEAD - 128);
    }
}
