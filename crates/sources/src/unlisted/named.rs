//! Contracts that a caller names.

use alloy_primitives::Address;
use futures::{future::try_join_all, join};
use mcp3_facts::{Facts, FoundBy, List, Unlisted};
use mcp3_mco::SectionKind;

use super::{Apart, lookalike};
use crate::{
    Deployment,
    check::contract,
    error::SourceError,
    findings::Findings,
    source::{erc20, governor::Standing, nft},
    view::View,
};

/// Contracts on the subject's chain that a caller wants read.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Named {
    /// ERC-20 tokens.
    pub tokens: Vec<Address>,
    /// ERC-721 and ERC-1155 collections.
    pub nfts: Vec<Address>,
    /// Governors.
    pub governors: Vec<Address>,
}

/// What the named contracts say.
pub(super) struct Answers {
    tokens: Findings,
    nfts: Findings,
    governors: Findings,
}

impl Named {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(super) async fn read(&self, apart: &Apart<'_>) -> Answers {
        let (tokens, nfts, governors) = join!(
            apart.read("erc20", &self.tokens, |view, tokens| apart.tokens(view, tokens)),
            apart.read("nft", &self.nfts, |view, nfts| async move {
                apart.collections(view, &nfts, FoundBy::Caller).await
            }),
            apart.read("governor", &self.governors, |view, governors| async move {
                let governors: Vec<_> = governors.iter().map(|&it| (it, FoundBy::Caller)).collect();
                apart.governors(view, &governors).await
            }),
        );
        Answers { tokens, nfts, governors }
    }
}

impl Answers {
    pub(super) fn add_to(self, facts: &mut Facts) {
        let Self { tokens, nfts, governors } = self;
        if tokens.has_gaps() {
            facts.wallet.unlisted_tokens.doubt();
        }
        if nfts.has_gaps() {
            facts.wallet.unlisted_nfts.doubt();
        }
        if governors.has_gaps() {
            facts.dao.unlisted_memberships.doubt();
        }
        tokens.add_to(facts, SectionKind::Wallet);
        nfts.add_to(facts, SectionKind::Wallet);
        governors.add_to(facts, SectionKind::Dao);
    }
}

impl Apart<'_> {
    /// What `read` finds in `contracts`, or else a gap for each.
    async fn read<'a, F>(
        &'a self,
        source: &'static str,
        contracts: &[Address],
        read: impl FnOnce(&'a View, Vec<Address>) -> F,
    ) -> Findings
    where
        F: Future<Output = Result<Findings, SourceError>>,
    {
        if contracts.is_empty() {
            return Findings::default();
        }
        let gaps = |contracts: &[Address]| -> Findings {
            contracts.iter().map(|it| Findings::gap(source, it, "it cannot be read")).collect()
        };
        let (readable, precompiles): (Vec<_>, Vec<_>) =
            contracts.iter().partition(|&&it| contract(it).is_ok());
        let findings = async {
            if !self.reading.sources.runs(source) {
                return Err("the source is disabled".into());
            }
            let view = self.view().await?;
            lookalike::expect_listed(self, view);
            let mut findings = read(view, readable).await?;
            findings.merge(gaps(&precompiles));
            findings.block = self.block();
            Ok(findings)
        };
        self.in_time(findings).await.unwrap_or_else(|error| {
            tracing::debug!("the named contracts of source {source} are unavailable: {error}");
            gaps(contracts)
        })
    }

    async fn tokens(&self, view: &View, tokens: Vec<Address>) -> Result<Findings, SourceError> {
        view.expect(tokens.iter().map(|&token| lookalike::name_call(token)).collect());
        let reads: Vec<_> = tokens.iter().map(|&it| erc20::entry(view, self.account, it)).collect();
        let mut findings = Findings::default();
        let mut entries = Vec::new();
        for (token, entry) in tokens.iter().zip(try_join_all(reads).await?) {
            match entry {
                Some(entry) => entries.push(Unlisted::named(entry)),
                None => {
                    findings.merge(Findings::gap("erc20", token, "it does not answer balanceOf"))
                }
            }
        }
        findings.facts.wallet.unlisted_tokens = List::whole(entries);
        Ok(findings)
    }

    /// All that the account holds in those of `collections` that are not listed.
    pub(crate) async fn collections(
        &self,
        view: &View,
        collections: &[Address],
        found_by: FoundBy,
    ) -> Result<Findings, SourceError> {
        let unlisted = collections.iter().filter(|&&it| !lists(&self.reading.chain.nfts, it));
        let unlisted: Vec<_> = unlisted.map(|&address| Deployment::from(address)).collect();
        view.expect(unlisted.iter().map(|it| lookalike::symbol_call(it.address)).collect());
        let mut findings = nft::holdings(view, self.asker(), &unlisted).await?;
        let wallet = &mut findings.facts.wallet;
        wallet.unlisted_nfts =
            std::mem::take(&mut wallet.nfts).map(|it| Unlisted::new(it, found_by));
        wallet.unlisted_nft_counts =
            std::mem::take(&mut wallet.nft_counts).map(|it| Unlisted::new(it, found_by));
        findings.truncated.fill("unlisted_nfts");
        Ok(findings)
    }

    /// The account's place in those of `governors` that are not listed.
    pub(crate) async fn governors(
        &self,
        view: &View,
        governors: &[(Address, FoundBy)],
    ) -> Result<Findings, SourceError> {
        let read = |&(governor, found_by): &(Address, FoundBy)| async move {
            let mut findings = Findings::default();
            match Standing::read(view, governor, self.account).await? {
                Some(standing) => {
                    let entry = standing.membership(view, false).await;
                    let entry = entry.map(|entry| Unlisted::new(entry, found_by));
                    findings.facts.dao.unlisted_memberships = List::whole(Vec::from_iter(entry));
                }
                None => {
                    findings =
                        Findings::gap("governor", governor, "it does not answer as a governor");
                }
            }
            Ok::<_, SourceError>(findings)
        };
        let unlisted = governors.iter().filter(|it| !lists(&self.reading.chain.governors, it.0));
        let reads: Vec<_> = unlisted.map(read).collect();
        Ok(try_join_all(reads).await?.into_iter().collect())
    }
}

fn lists(listed: &[Deployment], address: Address) -> bool {
    listed.iter().any(|it| it.address == address)
}
