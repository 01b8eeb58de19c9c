//! Contracts that the operator has not listed: those that a caller names, and those that are discovered.

mod apart;
mod lookalike;
mod named;

use std::collections::{BTreeSet, HashSet};

use alloy_primitives::Address;
pub(crate) use apart::{Apart, Strangers};
use futures::{future::OptionFuture, join};
pub(crate) use lookalike::{expect_listed, name_call, symbol_call};
use mcp3_facts::Facts;
use mcp3_mco::Scope;
use mcp3_net::rpc::Meter;
pub use named::Named;

use crate::{Chain, GatherError, Reading, discovery};

impl Reading<'_> {
    /// The facts of this chain, with the `unlisted_` lists that `named` and discovery fill.
    pub(crate) async fn facts_with(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
        named: &Named,
        discover: Option<&Meter>,
    ) -> Result<Facts, GatherError> {
        if discover.is_some() {
            // Discovery starts once the block is known, so the listed reads go with the question for it.
            drop(self.view(self.chain, None).await);
        }
        let apart = Apart::new(self, account, discover);
        let search = OptionFuture::from(discover.map(|_| discovery::run(&apart, scopes)));
        let (listed, of_named, found) =
            join!(self.sections(account, scopes), named.read(&apart), search);

        let mut facts = listed?.facts().clone();
        of_named.add_to(&mut facts);
        if let Some(found) = found {
            found.add_to(&mut facts);
        }
        state_each_once(&mut facts, self.chain);
        lookalike::flag(&apart, &mut facts).await;
        Ok(facts)
    }
}

/// Drops what an earlier entry states, and moves a token of a listed collection to the listed ones.
fn state_each_once(facts: &mut Facts, chain: &Chain) {
    let wallet = &mut facts.wallet;
    let mut tokens: HashSet<_> =
        wallet.token_balances.entries().iter().map(|it| it.contract).collect();
    wallet.unlisted_tokens.retain(|it| tokens.insert(it.entry.contract));

    let mut nfts: HashSet<_> =
        wallet.nfts.entries().iter().map(|it| (it.contract, it.token_id)).collect();
    wallet.unlisted_nfts.retain(|it| {
        let is_new = nfts.insert((it.entry.contract, it.entry.token_id));
        let is_listed = chain.nfts.iter().any(|listed| listed.address == it.entry.contract);
        if is_new && is_listed {
            wallet.nfts.push(it.entry.clone());
        }
        is_new && !is_listed
    });
    let mut counted = HashSet::new();
    wallet.unlisted_nft_counts.retain(|it| counted.insert(it.entry.contract));
    let mut governors = HashSet::new();
    facts.dao.unlisted_memberships.retain(|it| governors.insert(it.entry.dao.contract));
    let mut attestations = HashSet::new();
    facts.attestations.eas.retain(|it| attestations.insert(it.uid));
}
