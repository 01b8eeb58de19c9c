//! The public sections together.

use alloy_primitives::{Address, ChainId};
use mcp3_mco::{Body, SectionKind};
use merge::Merge;

use crate::{Attestations, ChainBlock, Dao, Fact, Gaps, Profile, Wallet};

/// All that sources have found out about one account. What no source was asked for is unknown.
#[derive(Debug, Clone, Default, PartialEq, Merge)]
#[non_exhaustive]
pub struct Facts {
    /// Balances and NFTs.
    pub wallet: Wallet,
    /// Memberships and votes.
    pub dao: Dao,
    /// Names.
    pub profile: Profile,
    /// Credentials and attestations.
    pub attestations: Attestations,
}

impl Facts {
    /// Nothing yet about `account` on a chain.
    pub fn about(account: Address, chain_id: ChainId) -> Self {
        let mut facts = Self::default();
        facts.wallet.address = account;
        facts.wallet.chain_id = chain_id;
        facts.dao.chain_id = chain_id;
        facts.profile.chain_id = chain_id;
        facts
    }

    /// Notes that some of a section was read at `read`. Only names can come from another chain.
    pub fn note_block(&mut self, kind: SectionKind, read: ChainBlock) {
        let block = Fact::Known(read.block);
        match kind {
            SectionKind::Wallet => self.wallet.block = block,
            SectionKind::Dao => self.dao.block = block,
            SectionKind::Profile if read.chain_id == self.profile.chain_id => {
                self.profile.block = block;
            }
            SectionKind::Profile if !self.profile.other_blocks.contains(&read) => {
                self.profile.other_blocks.push(read);
            }
            SectionKind::Attestations => {
                self.attestations.chain_id = Fact::Known(read.chain_id);
                self.attestations.block = block;
            }
            _ => {}
        }
    }

    /// What a section may lack. `None` if it is not a public one.
    pub fn gaps_mut(&mut self, kind: SectionKind) -> Option<&mut Gaps> {
        match kind {
            SectionKind::Wallet => Some(&mut self.wallet.gaps),
            SectionKind::Dao => Some(&mut self.dao.gaps),
            SectionKind::Profile => Some(&mut self.profile.gaps),
            SectionKind::Attestations => Some(&mut self.attestations.gaps),
            _ => None,
        }
    }

    /// Cuts every list to the size that an MCO allows, and marks those that lose entries.
    pub fn limit(&mut self) {
        self.wallet.limit();
        self.dao.limit();
        self.profile.limit();
        self.attestations.limit();
    }

    /// A section as it is signed. `None` if it is not a public one.
    pub fn body(&self, kind: SectionKind) -> Option<Result<Body, String>> {
        match kind {
            SectionKind::Wallet => Some(Body::of(&self.wallet)),
            SectionKind::Dao => Some(Body::of(&self.dao)),
            SectionKind::Profile => Some(Body::of(&self.profile)),
            SectionKind::Attestations => Some(Body::of(&self.attestations)),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::List;

    fn wallet(facts: &Facts) -> String {
        let body = facts.body(SectionKind::Wallet).expect("it is public");
        body.expect("it can be signed").value().to_string()
    }

    #[test]
    fn a_list_that_a_source_has_cut_to_nothing_is_left_out() {
        let mut facts = Facts::about(Address::ZERO, 1);
        facts.wallet.nfts = List::whole(Vec::new());
        assert!(wallet(&facts).contains(r#""nfts":[]"#));

        facts.wallet.gaps.truncated.push("nfts".into());
        facts.limit();
        assert!(wallet(&facts).ends_with(r#""chain_id":1,"truncated":["nfts"]}"#));
    }
}
