//! Keeping a `wallet` section small enough for an MCO, however many chains it covers.

use crate::{Wallet, list::MAX_BYTES};

const MAX_BALANCES: usize = 500;
const MAX_NFTS: usize = 500;
const MAX_COUNTS: usize = 100;
const MAX_COLD_WALLETS: usize = 50;
/// What the lists of all chains may weigh together. Those that strangers can fill have room of their
/// own, so they never cut the operator's short.
const LISTED_BYTES: usize = 2 * MAX_BYTES;
const UNLISTED_BYTES: usize = 3 * MAX_BYTES / 2;

impl Wallet {
    pub(crate) fn limit(&mut self) {
        self.limit_each(MAX_BYTES, MAX_BYTES);
        let chains = || self.other_chains.entries().iter().chain([&*self]);
        let listed = fair_share(chains().flat_map(Self::listed_bytes).collect(), LISTED_BYTES);
        let unlisted =
            fair_share(chains().flat_map(Self::unlisted_bytes).collect(), UNLISTED_BYTES);
        if listed.min(unlisted) < MAX_BYTES {
            self.limit_each(listed, unlisted);
        }
    }

    fn listed_bytes(&self) -> [usize; 3] {
        [self.token_balances.bytes(), self.nfts.bytes(), self.nft_counts.bytes()]
    }

    fn unlisted_bytes(&self) -> [usize; 4] {
        [
            self.unlisted_tokens.bytes(),
            self.unlisted_nfts.bytes(),
            self.unlisted_nft_counts.bytes(),
            self.cold_wallets.bytes(),
        ]
    }

    /// Cuts each list of every chain to so many bytes.
    fn limit_each(&mut self, listed: usize, unlisted: usize) {
        let gaps = &mut self.gaps;
        gaps.limit_to("token_balances", &mut self.token_balances, MAX_BALANCES, listed);
        gaps.limit_to("nfts", &mut self.nfts, MAX_NFTS, listed);
        gaps.limit_to("nft_counts", &mut self.nft_counts, MAX_COUNTS, listed);
        gaps.limit_to("unlisted_tokens", &mut self.unlisted_tokens, MAX_BALANCES, unlisted);
        gaps.limit_to("unlisted_nfts", &mut self.unlisted_nfts, MAX_NFTS, unlisted);
        gaps.limit_to("unlisted_nft_counts", &mut self.unlisted_nft_counts, MAX_COUNTS, unlisted);
        gaps.limit_to("cold_wallets", &mut self.cold_wallets, MAX_COLD_WALLETS, unlisted);
        gaps.tidy();
        for other in self.other_chains.entries_mut() {
            other.limit_each(listed, unlisted);
        }
    }
}

/// The most that any one of `sizes` may keep for all to fit into `room`. Small ones stay whole.
fn fair_share(mut sizes: Vec<usize>, mut room: usize) -> usize {
    sizes.sort_unstable();
    for (index, &size) in sizes.iter().enumerate() {
        let share = room / (sizes.len() - index);
        if size > share {
            return share;
        }
        room -= size;
    }
    MAX_BYTES
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{Address, U256};

    use super::*;
    use crate::{List, TokenBalance, Unlisted};

    fn flooded() -> Wallet {
        let token = TokenBalance::new(Address::ZERO, U256::MAX, Some(18), Some("🪙".repeat(64)));
        Wallet {
            token_balances: List::whole(vec![token.clone(); 20]),
            unlisted_tokens: List::whole(vec![Unlisted::named(token); 500]),
            ..Wallet::default()
        }
    }

    #[test]
    fn spam_on_many_chains_neither_bursts_the_section_nor_cuts_a_listed_balance() {
        let mut wallet = flooded();
        wallet.other_chains = List::whole(vec![flooded(); 9]);
        wallet.limit();
        assert!(serde_json::to_vec(&wallet).unwrap().len() < LISTED_BYTES + UNLISTED_BYTES);
        for chain in wallet.other_chains.entries().iter().chain([&wallet]) {
            assert!(chain.token_balances.is_whole());
            assert!(!chain.unlisted_tokens.entries().is_empty());
            assert_eq!(chain.gaps.truncated, ["unlisted_tokens"]);
        }
    }

    #[test]
    fn what_small_lists_leave_goes_to_the_large_ones() {
        assert_eq!(fair_share(vec![90, 10, 80], 100), 45);
        assert_eq!(fair_share(vec![10, 80], 100), MAX_BYTES);
    }
}
