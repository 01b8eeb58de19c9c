//! One leaf of a rule, answered by the very code that fills the sections, so that they cannot disagree.

use std::sync::{Mutex, PoisonError};

use alloy_primitives::{Address, B256, U256};
use mcp3_facts::{Condition, Currency, Decimal, Leaf, NameKind, NativeBalance, Uint};
use mcp3_net::{Http, rpc::RpcError};

use crate::{
    Chain, Sources,
    ens::Ens,
    error::SourceError,
    history::Asker,
    source::{eas, erc20, farcaster, governor::Stake, nft},
    view::{Call, Outcome, View, Views},
};

/// Why a leaf is unknown.
#[derive(Debug, Clone, thiserror::Error)]
pub(crate) enum Doubt {
    /// The chain has no answer to it, whichever node is asked.
    #[error("{0}")]
    Silent(String),
    /// It could not be read here and now.
    #[error(transparent)]
    Unread(SourceError),
}

impl From<SourceError> for Doubt {
    fn from(error: SourceError) -> Self {
        Self::Unread(error)
    }
}

impl From<RpcError> for Doubt {
    fn from(error: RpcError) -> Self {
        Self::Unread(error.into())
    }
}

/// What a rule is read with.
#[derive(Clone, Copy)]
pub(crate) struct World<'a> {
    pub(crate) chains: &'a [Chain],
    pub(crate) guarded: &'a Http,
    /// `None` for a verifier.
    pub(crate) sources: Option<&'a Sources>,
    /// The attestations that have met a leaf.
    pub(crate) attestations: &'a Mutex<Vec<B256>>,
    /// The time by which an attestation at the head must not have expired.
    pub(crate) now: u64,
}

/// A leaf, with the chains that it is about and is read on.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a> {
    pub(crate) leaf: &'a Leaf,
    chain: &'a Chain,
    /// Names can be kept on another chain than the one they are for.
    pub(crate) home: &'a Chain,
    pub(super) world: World<'a>,
}

impl<'a> World<'a> {
    /// Fails for a leaf on a chain that is not here, and for one whose source is not.
    pub(crate) fn place(self, leaf: &'a Leaf, chain_id: u64) -> Result<Placed<'a>, Doubt> {
        let lacking = |words: String| Doubt::Unread(words.into());
        let chain_id = leaf.chain_id.unwrap_or(chain_id);
        let chain = self.chains.iter().find(|chain| chain.id() == chain_id);
        let chain =
            chain.ok_or_else(|| lacking(format!("no node of chain {chain_id} is given")))?;
        let (source, home) = match leaf.condition {
            Condition::Token { token: Currency::Native, .. } => ("native", Some(chain)),
            Condition::Token { .. } => ("erc20", Some(chain)),
            Condition::Nft { .. } => ("nft", Some(chain)),
            Condition::Governor { .. } => ("governor", Some(chain)),
            Condition::Attestation { .. } => ("eas", chain.eas.map(|_| chain)),
            Condition::Name { has: NameKind::Ens } => {
                ("ens", Ens::of(chain, self.chains, self.guarded).map(|ens| ens.home))
            }
            Condition::Name { .. } => {
                ("farcaster", self.chains.iter().find(|it| it.farcaster_id_registry.is_some()))
            }
            _ => return Ok(Placed { leaf, chain, home: chain, world: self }),
        };
        let home = home.filter(|_| self.sources.is_none_or(|sources| sources.runs(source)));
        let home = home.ok_or_else(|| {
            lacking(format!(
                "the source `{source}` is disabled, or not set up for chain {chain_id}"
            ))
        })?;
        Ok(Placed { leaf, chain, home, world: self })
    }
}

impl Placed<'_> {
    /// Whether `account` meets it by the state alone. `None` if that takes its logs.
    pub(super) async fn by_state(
        self,
        view: &View,
        account: Address,
    ) -> Result<Option<bool>, Doubt> {
        let holds = match self.leaf.condition {
            Condition::Token { token: Currency::Native, ref min } => {
                NativeBalance::new(view.balance(account).await?, None).is_at_least(min)
            }
            Condition::Token { token: Currency::Token(token), ref min } => {
                let balance = erc20::entry(view, account, contract(token)?).await?;
                balance.ok_or_else(|| is_not(view, token, "a token"))?.is_at_least(min)
            }
            Condition::Nft { nft, min, id } => {
                match nft::count(view, account, contract(nft)?, id.map(|id| id.0)).await? {
                    nft::Count::Exactly(count) => count >= at_least(min),
                    nft::Count::NeedsLogs => return Ok(None),
                    nft::Count::Silent(why) => return Err(silent(nft, why)),
                }
            }
            Condition::Governor { governor, ref min } => {
                let stake = Stake::read(view, contract(governor)?, account).await?;
                let stake = stake.ok_or_else(|| is_not(view, governor, "a governor"))?;
                min.as_ref().map_or(stake.is_member(), |min: &Decimal| stake.votes() >= *min)
            }
            Condition::Attestation { .. } => return Ok(None),
            Condition::Name { has } => self.has_name(view, account, has).await?,
            Condition::Call(ref call) => {
                let data = call.calldata(account).map_err(|error| Doubt::Silent(error.cause))?;
                match view.outcome(Call::raw(contract(call.to)?, data)).await? {
                    Outcome::Returned(output) => {
                        call.is_met_by(&output).map_err(|why| silent(call.to, why))?
                    }
                    Outcome::NoCode => return Err(silent(call.to, NO_CODE)),
                    Outcome::Failed => {
                        return Err(silent(call.to, "the call reverts, or takes too much gas"));
                    }
                }
            }
            _ => return Err(Doubt::Unread("this kind of leaf cannot be read".into())),
        };
        Ok(Some(holds))
    }

    /// The answer to a leaf that [`by_state`](Self::by_state) has none for.
    pub(super) async fn by_logs(self, views: Views<'_>, account: Address) -> Result<bool, Doubt> {
        let asker = Asker { account, chain: self.chain, sources: self.world.sources };
        match self.leaf.condition {
            Condition::Attestation { attester, schema, ref data } => {
                // At a past block, only that block's own time counts.
                let now = if self.leaf.block.is_some() { 0 } else { self.world.now };
                let uid = eas::find(views, asker, attester, schema, data.as_ref(), now).await?;
                // With `delegated` it may be a cold wallet's, which a witness must not reveal.
                let shown = uid.filter(|_| !self.leaf.delegated);
                self.world
                    .attestations
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .extend(shown);
                Ok(uid.is_some())
            }
            Condition::Nft { nft, min, .. } => {
                let (count, doubt) = self.editions(views, account, nft).await?;
                let holds = count >= at_least(min);
                doubt.filter(|_| !holds).map_or(Ok(holds), Err)
            }
            _ => Err(Doubt::Unread("this kind of leaf has no logs".into())),
        }
    }

    /// What `account` has of all the ids of an ERC-1155, and why it may have more.
    pub(super) async fn editions(
        self,
        views: Views<'_>,
        account: Address,
        collection: Address,
    ) -> Result<(U256, Option<Doubt>), Doubt> {
        let asker = Asker { account, chain: self.chain, sources: self.world.sources };
        let (count, is_whole) = nft::count_editions(views, asker, collection).await?;
        let cause = "not all of the account's transfers can be read; give the token's `id`";
        Ok((count, (!is_whole).then(|| Doubt::Unread(cause.into()))))
    }

    async fn has_name(
        self,
        view: &View,
        account: Address,
        kind: NameKind,
    ) -> Result<bool, SourceError> {
        if kind == NameKind::Ens {
            let ens = Ens::of(self.chain, self.world.chains, self.world.guarded);
            return Ok(ens.ok_or("there is no ENS")?.primary_name(view, account).await?.is_some());
        }
        let registry = self.home.farcaster_id_registry.ok_or("there is no IdRegistry")?;
        Ok(farcaster::custody_id(view, registry, account).await?.is_some())
    }
}

const NO_CODE: &str = "it has no code on this chain";

/// Refuses a precompile, which has no code and may answer any call with a word.
pub(crate) fn contract(address: Address) -> Result<Address, Doubt> {
    let number = U256::from_be_slice(address.as_slice()).saturating_to::<u16>();
    if matches!(number, 1..=0x11 | 0x100) { Err(silent(address, NO_CODE)) } else { Ok(address) }
}

pub(super) fn is_not(view: &View, address: Address, kind: &str) -> Doubt {
    let chain_id = view.chain_id();
    silent(
        address,
        &format!("it does not answer as {kind} on chain {chain_id}, or has no code there"),
    )
}

pub(super) fn silent(address: Address, why: &str) -> Doubt {
    Doubt::Silent(format!("{address}: {why}"))
}

pub(super) fn at_least(min: Option<Uint>) -> U256 {
    min.map_or(U256::ONE, |min| min.0)
}
