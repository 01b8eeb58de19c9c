//! One source's part of the facts about an account.

use mcp3_facts::{ChainBlock, Facts, Lag};
use mcp3_mco::SectionKind;
use merge::Merge;

#[derive(Debug, Clone, Default)]
pub(crate) struct Findings {
    pub(crate) facts: Facts,
    /// Entries that cannot be read at this block, such as `erc20:0x…`, each with the cause.
    pub(crate) unavailable: Vec<(String, &'static str)>,
    /// Lists that were cut short.
    pub(crate) truncated: Vec<&'static str>,
    pub(crate) lagging: Vec<Lag>,
    /// The block that was read.
    pub(crate) block: Option<ChainBlock>,
}

impl Findings {
    /// Only that one contract or attestation could not be read.
    pub(crate) fn gap(source: &str, entry: impl std::fmt::Display, cause: &'static str) -> Self {
        Self { unavailable: vec![(format!("{source}:{entry}"), cause)], ..Self::default() }
    }

    pub(crate) fn has_facts(&self) -> bool {
        self.facts != Facts::default()
    }

    /// Whether something could not be read, so that the source's lists may lack entries.
    pub(crate) fn has_gaps(&self) -> bool {
        !(self.unavailable.is_empty() && self.lagging.is_empty())
    }

    /// Adds `other`, appending to lists that both have.
    pub(crate) fn merge(&mut self, other: Self) {
        self.facts.merge(other.facts);
        self.unavailable.extend(other.unavailable);
        self.truncated.extend(other.truncated);
        self.lagging.extend(other.lagging);
    }

    /// Adds it to `facts`, with its block and its gaps in the section `kind`.
    pub(crate) fn add_to(self, facts: &mut Facts, kind: SectionKind) {
        if let Some(block) = self.block {
            facts.note_block(kind, block);
        }
        if let Some(gaps) = facts.gaps_mut(kind) {
            gaps.unavailable.extend(self.unavailable.into_iter().map(|(name, _)| name));
            gaps.truncated.extend(self.truncated.into_iter().map(String::from));
            gaps.lagging.extend(self.lagging);
        }
        facts.merge(self.facts);
    }

    /// About how many bytes of memory it takes.
    pub(crate) fn weight(&self) -> usize {
        let Facts { wallet, dao, profile, attestations, .. } = &self.facts;
        let json = serde_json::to_vec(&(wallet, dao, profile, attestations));
        size_of::<Self>() + 2 * json.map_or(0, |json| json.len()) + 100 * self.unavailable.len()
    }
}

impl FromIterator<Self> for Findings {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut whole = Self::default();
        parts.into_iter().for_each(|part| whole.merge(part));
        whole
    }
}
