//! What a request can ask for beyond the operator's lists and the subject's own chain.

use std::collections::BTreeSet;

use alloy_primitives::Address;
use futures::{future::join_all, join};
use mcp3_facts::{Fact, Facts, List};
use mcp3_mco::{Scope, SectionKind};
use mcp3_net::rpc::Meter;

use crate::{GatherError, Named, Reading, Sections};

/// What is read beside the listed contracts of the subject's chain.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Extras {
    /// Contracts on the subject's chain.
    pub named: Named,
    /// With it, each chain is searched for what the account holds, and the calls are counted on it.
    pub discover: Option<Meter>,
    /// Further chains for the `wallet` section. One that is not configured is passed over.
    pub other_chains: Option<Vec<u64>>,
    /// Whether a chain was asked for that has not yet said which it is.
    pub lacks_a_chain: bool,
}

impl Reading<'_> {
    /// [`sections`](Self::sections), with what `extras` add to them. A contract that the operator has
    /// listed keeps its entries in the usual list.
    pub async fn sections_with(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
        extras: &Extras,
    ) -> Result<Sections, GatherError> {
        let discover = extras.discover.as_ref();
        let facts = match &extras.other_chains {
            Some(others) => Box::pin(self.across_chains(account, scopes, extras, others)).await?,
            None if extras.named.is_empty() && discover.is_none() => {
                return self.sections(account, scopes).await;
            }
            None => Box::pin(self.facts_with(account, scopes, &extras.named, discover)).await?,
        };
        Sections::new(facts, scopes).map_err(GatherError::Unsignable)
    }

    /// Reads the chains side by side. It fails only if none of them can be read.
    async fn across_chains(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
        extras: &Extras,
        others: &[u64],
    ) -> Result<Facts, GatherError> {
        let discover = extras.discover.as_ref();
        let of_wallet = scopes.iter().filter(|scope| scope.section() == SectionKind::Wallet);
        let of_wallet: BTreeSet<Scope> = of_wallet.copied().collect();
        let chains = self.sources.chains().iter();
        let chains = chains.filter(|it| it.id() != self.chain.id() && others.contains(&it.id()));
        let readings: Vec<_> = chains.map(|chain| self.sources.reading(chain, self.now)).collect();
        let none = Named::default();
        let reads: Vec<_> =
            readings.iter().map(|it| it.facts_with(account, &of_wallet, &none, discover)).collect();
        let (own, further) =
            join!(self.facts_with(account, scopes, &extras.named, discover), join_all(reads));

        let mut facts = match own {
            Err(error) if further.iter().all(Result::is_err) => return Err(error),
            own => own.unwrap_or_else(|error| self.unread(account, scopes, &error)),
        };
        let mut wallets = Vec::new();
        for (reading, read) in readings.iter().zip(further) {
            wallets.push(read.unwrap_or_else(|it| reading.unread(account, &of_wallet, &it)).wallet);
        }
        let wallet = &mut facts.wallet;
        let asked = [wallet.chain_id].into_iter().chain(wallets.iter().map(|it| it.chain_id));
        wallet.chains_asked = Fact::Known(asked.collect());
        wallet.other_chains = List::whole(wallets);
        if extras.lacks_a_chain {
            wallet.other_chains.doubt();
            wallet.gaps.unavailable.push("other_chains".into());
        }
        Ok(facts)
    }

    /// The facts of a chain that is down: none, and every source unavailable.
    fn unread(&self, account: Address, scopes: &BTreeSet<Scope>, error: &GatherError) -> Facts {
        tracing::warn!("chain {} is left out of an MCO: {error}", self.chain.id());
        let mut facts = Facts::about(account, self.chain.id());
        for source in self.sources.all().filter(|source| scopes.contains(&source.scope())) {
            if let Some(gaps) = facts.gaps_mut(source.scope().section()) {
                gaps.unavailable.push(source.name().into());
            }
        }
        facts
    }
}
