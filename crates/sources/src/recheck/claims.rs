//! Each kind of claim, read again by the very code that makes it.

use alloy_primitives::{Address, B256, ChainId};
use futures::future::try_join_all;
use mcp3_facts::{
    Claim, ColdWallet, EasAttestation, FarcasterId, Membership, NativeBalance, Nft, NftCount,
    Stated, TokenBalance, Vote, stated_claims,
};
use mcp3_indexer::follow::Contract;
use mcp3_net::rpc::{Log, Request};
use serde::Serialize;

use super::{Recheck, RecheckError, Section};
use crate::{
    delegations,
    ens::Ens,
    error::SourceError,
    source::{eas, erc20, farcaster, governor, nft},
    view::View,
};

const NO_BLOCK: Actual = Actual::Words("a section that states its block");

/// What the chain says to a claim. `None` inside means that it has no such thing.
#[derive(Serialize)]
#[serde(untagged)]
enum Actual {
    Words(&'static str),
    Account(String),
    Chain(ChainId),
    NativeBalance(NativeBalance),
    TokenBalance(Option<TokenBalance>),
    Nft(Option<Nft>),
    NftCount(Option<NftCount>),
    ColdWallet(Option<ColdWallet>),
    Membership(Option<Membership>),
    Attestation(Option<EasAttestation>),
    Name(Option<String>),
    Farcaster(Option<FarcasterId>),
}

/// Each thing that a claim may be true of. With none, the chain cannot speak to it.
enum Answer {
    CannotSay,
    One(Box<Actual>),
    /// The votes of one block.
    Votes(Vec<Vote>),
}

impl From<Actual> for Answer {
    fn from(actual: Actual) -> Self {
        Self::One(actual.into())
    }
}

impl Section<'_> {
    pub(super) async fn compare(&self) -> Result<Recheck, RecheckError> {
        let claims = stated_claims(&self.path, self.body);
        let reads: Vec<_> = claims.iter().map(|stated| self.read(stated.claim)).collect();
        let answers = try_join_all(reads).await?;

        let mut report = Recheck::default();
        for (Stated { path, value, claim }, answer) in claims.into_iter().zip(answers) {
            report.merge(match answer {
                Answer::CannotSay => Recheck::unchecked(path),
                // The currency's name is the operator's, and not the chain's.
                Answer::One(actual) if claim == Claim::NativeBalance => {
                    Recheck::of(path, value, &actual, &["symbol"])
                }
                Answer::One(actual) => Recheck::of(path, value, &actual, &[]),
                Answer::Votes(votes) => Recheck::of_nearest(path, value, &votes),
            });
        }
        Ok(report)
    }

    async fn read(&self, claim: Claim) -> Result<Answer, SourceError> {
        let account = self.mco.claims().subject.account();
        let actual = match claim {
            Claim::OffChain => return Ok(Answer::CannotSay),
            Claim::Ens => return self.ens(account).await,
            Claim::FarcasterCustody => return self.farcaster(account).await,
            Claim::Account => Actual::Account(account.to_string()),
            Claim::Chain => Actual::Chain(self.chain.id()),
            Claim::Repeat => Actual::Words("a repeat of an earlier entry"),
            // Leaving the block out must not be a way to escape the check.
            _ => match self.view(self.chain.id()) {
                Some(view) => return self.read_at(view, account, claim).await,
                None => NO_BLOCK,
            },
        };
        Ok(actual.into())
    }

    async fn read_at(
        &self,
        view: &View,
        account: Address,
        claim: Claim,
    ) -> Result<Answer, SourceError> {
        let actual = match claim {
            Claim::NativeBalance => {
                Actual::NativeBalance(NativeBalance::new(view.balance(account).await?, None))
            }
            Claim::TokenBalance { contract } => {
                Actual::TokenBalance(erc20::entry(view, account, contract).await?)
            }
            Claim::Nft { contract, token_id } => {
                Actual::Nft(nft::entries(view, account, contract, &[token_id.0]).await?.pop())
            }
            Claim::NftCount { contract } => {
                Actual::NftCount(nft::count_entry(view, account, contract).await?)
            }
            Claim::ColdWallet { address } => {
                let read = || delegations::incoming(view, self.chain.delegate_registry, account);
                let wallets = self.cold_wallets.get_or_try_init(read).await?;
                let wallet = wallets.iter().find(|wallet| wallet.address == address);
                Actual::ColdWallet(wallet.cloned().map(delegations::as_listed))
            }
            Claim::Membership { contract, has_voted } => Actual::Membership(
                match governor::Standing::read(view, contract, account).await? {
                    Some(standing) => standing.membership(view, has_voted).await,
                    None => None,
                },
            ),
            Claim::Vote { contract, block_number } => {
                return Ok(Answer::Votes(votes(view, account, contract, block_number).await?));
            }
            Claim::Attestation { uid, schema_uid } => {
                return self.attestation(view, account, uid, schema_uid).await;
            }
            Claim::Unidentified => Actual::Name(None),
            _ => return Ok(Answer::CannotSay),
        };
        Ok(actual.into())
    }

    async fn ens(&self, account: Address) -> Result<Answer, SourceError> {
        let Some(ens) = Ens::of(self.chain, self.chains, self.guarded) else {
            return Ok(Answer::CannotSay);
        };
        let Some(view) = self.view(ens.home.id()) else { return Ok(NO_BLOCK.into()) };
        Ok(Actual::Name(ens.primary_name(view, account).await?).into())
    }

    async fn farcaster(&self, account: Address) -> Result<Answer, SourceError> {
        let mut chains = self.chains.iter();
        let registry = chains.find_map(|it| self.view(it.id()).zip(it.farcaster_id_registry));
        let Some((view, registry)) = registry else { return Ok(Answer::CannotSay) };
        Ok(Actual::Farcaster(farcaster::custody_id(view, registry, account).await?).into())
    }

    async fn attestation(
        &self,
        view: &View,
        account: Address,
        uid: B256,
        schema: B256,
    ) -> Result<Answer, SourceError> {
        let Some(eas) = self.chain.eas else { return Ok(Answer::CannotSay) };
        let findings = eas::attestation(view, eas.address, account, uid, schema).await?;
        let standing = findings.facts.attestations.eas.entries().first();
        let current = standing.filter(|entry| entry.is_current(self.mco.claims().timestamp));
        Ok(Actual::Attestation(current.cloned()).into())
    }
}

/// The account's votes in one block, with the weight that each has at the view's.
async fn votes(
    view: &View,
    account: Address,
    governor: Address,
    block: u64,
) -> Result<Vec<Vote>, SourceError> {
    let last = view.block().await?.number;
    let standing = governor::Standing::read(view, governor, account).await?;
    let Some(standing) = standing.filter(|_| block <= last) else { return Ok(Vec::new()) };

    let mut queries = vec![(governor::logs(view.chain_id(), governor), block..=block)];
    if standing.is_overridable {
        queries.push((governor::override_logs(view.chain_id(), governor), block..=last));
    }
    let mut events = Vec::new();
    for (kinds, blocks) in queries {
        let filter = kinds.filter().with_topic(1, account.into_word());
        let logs: Option<Vec<Log>> = view.request(Request::logs(&filter, blocks)).await?;
        let logs = logs.into_iter().flatten().filter(|log| filter.matches(log));
        events.extend(logs.filter_map(|log| kinds.event(log)));
    }
    let mut cast = Vec::new();
    for ballot in governor::Ballot::count(&events)? {
        if ballot.event.position.block_number == block {
            cast.push(ballot.entry(view, &standing).await?);
        }
    }
    Ok(cast)
}
