//! What finders suggest, in numbers that no flood of spam can raise.

use std::collections::{BTreeSet, HashMap};

use alloy_primitives::{Address, B256, U256, address};
use mcp3_facts::FoundBy;
use mcp3_mco::Scope;
use serde::{Deserialize, Serialize};

/// Its logs and some indexes make it look like an ERC-20.
pub(super) const CRYPTOPUNKS: Address = address!("0xb47e3cd837dDF8e4c57F05d70Ab865de6e193BBB");
const MAX_PER_COLLECTION: usize = 1_000;

/// What is searched for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) enum Kind {
    Tokens,
    Nfts,
    Governors,
    Attestations,
}

impl Kind {
    pub(super) const ALL: [Self; 4] =
        [Self::Tokens, Self::Nfts, Self::Governors, Self::Attestations];

    pub(super) fn scope(self) -> Scope {
        match self {
            Self::Tokens => Scope::Tokens,
            Self::Nfts => Scope::Nft,
            Self::Governors => Scope::Dao,
            Self::Attestations => Scope::Attestations,
        }
    }

    /// The source that reads the listed ones.
    pub(super) fn source(self) -> &'static str {
        match self {
            Self::Tokens => "erc20",
            Self::Nfts => "nft",
            Self::Governors => "governor",
            Self::Attestations => "eas",
        }
    }

    /// The list that its entries go to.
    pub(super) fn list(self) -> &'static str {
        match self {
            Self::Tokens => "unlisted_tokens",
            Self::Nfts => "unlisted_nfts",
            Self::Governors => "unlisted_memberships",
            Self::Attestations => "eas",
        }
    }

    /// How many candidates are kept, and so confirmed at each request.
    fn most(self) -> usize {
        match self {
            Self::Tokens => 3_000,
            Self::Nfts => 2_500,
            Self::Governors => 50,
            Self::Attestations => 100,
        }
    }
}

/// Something that an account may have. Only its contract can say.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Candidate {
    Token(Address),
    Nft(Address, U256),
    /// Any of the [`CRYPTOPUNKS`].
    Punks,
    Governor(Address),
    Attestation(B256),
}

impl Candidate {
    /// How `unavailable` would name its contract.
    pub(super) fn gap_name(self) -> Option<String> {
        let contract = match self {
            Self::Token(contract) | Self::Nft(contract, _) | Self::Governor(contract) => contract,
            Self::Punks => CRYPTOPUNKS,
            Self::Attestation(_) => return None,
        };
        Some(format!("{}:{contract}", self.kind().source()))
    }

    pub(super) fn kind(self) -> Kind {
        match self {
            Self::Token(_) => Kind::Tokens,
            Self::Nft(..) | Self::Punks => Kind::Nfts,
            Self::Governor(_) => Kind::Governors,
            Self::Attestation(_) => Kind::Attestations,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Lead {
    pub(super) candidate: Candidate,
    pub(super) found_by: FoundBy,
    /// Whether its contract said yes when it was last asked.
    pub(super) was_held: bool,
    #[serde(skip)]
    pub(super) news: News,
}

/// What this request has heard of a lead.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum News {
    First,
    Again,
    #[default]
    None,
}

/// Leads in the order in which they were added, each once.
#[derive(Debug, Default)]
pub(super) struct Leads {
    pub(super) list: Vec<Lead>,
    /// The kinds of which some have found no room.
    pub(super) crowded: BTreeSet<Kind>,
    places: HashMap<Candidate, usize>,
    of_kind: HashMap<Kind, usize>,
    of_collection: HashMap<Address, usize>,
}

impl Leads {
    pub(super) fn suggest(&mut self, candidate: Candidate, found_by: FoundBy) {
        let candidate = match candidate {
            Candidate::Token(CRYPTOPUNKS) | Candidate::Nft(CRYPTOPUNKS, _) => Candidate::Punks,
            candidate => candidate,
        };
        self.add(Lead { candidate, found_by, was_held: false, news: News::First });
    }

    pub(super) fn add(&mut self, lead: Lead) {
        if let Some(&place) = self.places.get(&lead.candidate) {
            let known = &mut self.list[place];
            if lead.found_by == FoundBy::Logs {
                known.found_by = FoundBy::Logs;
            }
            if known.news != lead.news {
                known.news = News::Again;
            }
            return;
        }
        let kind = lead.candidate.kind();
        let of_kind = self.of_kind.entry(kind).or_default();
        let mut has_room = *of_kind < kind.most();
        if let (true, Candidate::Nft(collection, _)) = (has_room, lead.candidate) {
            let of_collection = self.of_collection.entry(collection).or_default();
            *of_collection += 1;
            has_room = *of_collection <= MAX_PER_COLLECTION;
        }
        if has_room {
            *of_kind += 1;
            self.places.insert(lead.candidate, self.list.len());
            self.list.push(lead);
        } else {
            self.crowded.insert(kind);
        }
    }

    pub(super) fn append(&mut self, other: Self) {
        self.crowded.extend(other.crowded);
        other.list.into_iter().for_each(|lead| self.add(lead));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_in_one_collection_leaves_room_for_the_others_and_is_marked() {
        let mut leads = Leads::default();
        for id in 0..5_000 {
            leads.suggest(Candidate::Nft(Address::ZERO, U256::from(id)), FoundBy::Logs);
        }
        leads.suggest(Candidate::Nft(Address::repeat_byte(1), U256::ONE), FoundBy::Logs);
        leads.suggest(Candidate::Token(Address::repeat_byte(2)), FoundBy::Logs);
        assert_eq!(leads.list.len(), MAX_PER_COLLECTION + 2);
        assert_eq!(leads.crowded, [Kind::Nfts].into());
    }

    #[test]
    fn punks_are_one_collection_however_they_are_suggested() {
        let mut leads = Leads::default();
        leads.suggest(Candidate::Nft(CRYPTOPUNKS, U256::ONE), FoundBy::Index);
        leads.suggest(Candidate::Token(CRYPTOPUNKS), FoundBy::Logs);
        let found: Vec<_> = leads.list.iter().map(|it| (it.candidate, it.found_by)).collect();
        assert_eq!(found, [(Candidate::Punks, FoundBy::Logs)]);
    }
}
