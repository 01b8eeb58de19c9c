//! What is remembered of one account on one chain: its leads, and how far each finder has searched.

use std::collections::BTreeSet;

use mcp3_facts::Block;
use serde::{Deserialize, Serialize};

use super::leads::{Kind, Lead, Leads};

/// In seconds.
const SEARCHES_KEPT: u64 = 86_400;

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub(super) leads: Vec<Lead>,
    /// The kinds of which some leads have been dropped.
    pub(super) crowded: BTreeSet<Kind>,
    pub(super) searches: Vec<Search>,
    /// A block that the searches build on. They count only while it is on the chain.
    pub(super) anchor: Option<Block>,
    /// When they began, in Unix time.
    begun_at: u64,
}

/// One finder's latest search for one kind.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Search {
    pub(super) finder: String,
    pub(super) kind: Kind,
    /// The head at the time.
    pub(super) block: u64,
    pub(super) time: u64,
    pub(super) reach: Reach,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Reach {
    /// Every block, or every page.
    All,
    /// Only some pages.
    Part,
    /// The logs from some block on.
    Since(Frontier),
}

/// Where a search through older logs goes on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Frontier {
    /// The oldest block that has been read.
    pub(super) block: u64,
    /// How many blocks to ask for next.
    pub(super) stride: u64,
    /// Whether the node has failed to give older ones.
    pub(super) is_at_end: bool,
}

impl Reach {
    /// Whether it has left out no block after `block`.
    pub(super) fn goes_back_to(self, block: u64) -> bool {
        match self {
            Self::All => true,
            Self::Part => false,
            Self::Since(frontier) => frontier.block <= block + 1,
        }
    }
}

impl Record {
    pub(super) fn search(&self, finder: &str, kind: Kind) -> Option<&Search> {
        self.searches.iter().find(|it| it.finder == finder && it.kind == kind)
    }

    pub(super) fn note(&mut self, search: Search) {
        self.searches.retain(|it| it.finder != search.finder || it.kind != search.kind);
        self.searches.push(search);
    }

    /// Adds `found`. Where room is short, what was held stays, and old spam goes first.
    pub(super) fn add(&mut self, found: Leads) {
        let (held, others): (Vec<_>, Vec<_>) = self.leads.iter().partition(|lead| lead.was_held);
        let mut leads = Leads::default();
        held.into_iter().for_each(|lead| leads.add(lead));
        leads.append(found);
        others.into_iter().for_each(|lead| leads.add(lead));
        self.crowded.extend(leads.crowded);
        self.leads = leads.list;
    }

    /// Starts again once a day, so that one wrong answer of a node is not relied on for ever.
    pub(super) fn expire(&mut self, now: u64) {
        if self.searches.is_empty() || now >= self.begun_at + SEARCHES_KEPT {
            self.forget_searches();
            self.begun_at = now;
        }
    }

    /// Has every finder start again. The leads stay.
    pub(super) fn forget_searches(&mut self) {
        self.searches.clear();
        self.crowded.clear();
    }
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{Address, U256};
    use mcp3_facts::FoundBy;

    use super::*;
    use crate::discovery::leads::{Candidate, News};

    fn tokens(numbers: std::ops::Range<u64>) -> Leads {
        let mut leads = Leads::default();
        for number in numbers {
            let token = Address::from_word(U256::from(number).into());
            leads.suggest(Candidate::Token(token), FoundBy::Logs);
        }
        leads
    }

    fn stored(record: &Record) -> Record {
        serde_json::from_slice(&serde_json::to_vec(record).unwrap()).unwrap()
    }

    #[test]
    fn new_spam_never_pushes_out_what_was_held() {
        let mut record = Record::default();
        record.add(tokens(0..10));
        record.leads[9].was_held = true;
        let held = record.leads[9].candidate;
        let mut record = stored(&record);
        record.add(tokens(100..10_000));
        assert_eq!(record.leads[0].candidate, held);
        assert_eq!(record.crowded, [Kind::Tokens].into());
    }

    #[test]
    fn a_search_is_made_afresh_after_a_day_and_keeps_its_leads() {
        let mut record = Record::default();
        record.expire(1_000);
        record.add(tokens(0..2));
        let finder = "logs".into();
        record.note(Search {
            finder,
            kind: Kind::Tokens,
            block: 9,
            time: 1_000,
            reach: Reach::All,
        });
        record.expire(999 + SEARCHES_KEPT);
        assert_eq!(record.searches.len(), 1);
        record.expire(1_000 + SEARCHES_KEPT);
        assert_eq!((record.searches.len(), record.leads.len()), (0, 2));
    }

    #[test]
    fn a_lead_that_was_stored_is_no_longer_new() {
        let mut record = Record::default();
        record.add(tokens(0..2));
        let mut record = stored(&record);
        record.add(tokens(1..3));
        let news: Vec<_> = record.leads.iter().map(|lead| lead.news).collect();
        assert_eq!(news, [News::Again, News::First, News::None]);
    }
}
