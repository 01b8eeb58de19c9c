//! A leaf that counts the wallets which delegate to the account.

use std::sync::{Mutex, PoisonError};

use alloy_primitives::{Address, U256};
use futures::{future::join_all, join};
use mcp3_facts::{ColdWallet, Condition, Covers, Currency, Decimal, NativeBalance, Uint};
use mcp3_mco::Scope;
use tokio::sync::OnceCell;

use super::leaf::{Doubt, Placed, at_least, contract, is_not, silent};
use crate::{
    delegations,
    error::SourceError,
    source::{erc20, governor::Stake, nft},
    view::Views,
};

/// How many cold wallets, or tokens of theirs, one rule reads over all its leaves.
pub(super) const MAX_SHARES: usize = 256;
/// How many times as much a share costs when it takes logs or a name.
const SLOW_SHARE: usize = 16;

/// What the leaves of one rule share of the registry.
#[derive(Clone, Copy)]
pub(super) struct Delegators<'a> {
    /// Those at the leaf's block.
    pub(super) wallets: &'a OnceCell<Result<Vec<ColdWallet>, SourceError>>,
    /// How many shares the leaf may read.
    pub(super) most: usize,
    /// Each cold wallet that has been read, with the scope that allowed it.
    pub(super) read: &'a Mutex<Vec<(Address, Scope)>>,
}

/// What one wallet contributes: all that it has, or at most so much of one token.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Share {
    holder: Address,
    id: Option<U256>,
    most: U256,
}

impl Share {
    fn whole(holder: Address) -> Self {
        Self { holder, id: None, most: U256::MAX }
    }
}

/// What the shares have come to. A condition that is no amount counts one for each wallet that meets it.
#[derive(Default)]
struct Sum {
    base_units: U256,
    decimals: u8,
    /// Why there may be more.
    doubt: Option<Doubt>,
    took_logs: bool,
}

impl Sum {
    fn of(base_units: U256, decimals: u8) -> Self {
        Self { base_units, decimals, ..Self::default() }
    }

    fn add(&mut self, part: Result<Self, Doubt>) {
        match part {
            Ok(part) => {
                self.base_units = self.base_units.saturating_add(part.base_units);
                self.decimals = part.decimals;
                self.doubt = self.doubt.take().or(part.doubt);
            }
            Err(doubt) => self.doubt = self.doubt.take().or(Some(doubt)),
        }
    }

    fn meets(&self, condition: &Condition) -> bool {
        match condition {
            Condition::Token { min, .. } | Condition::Governor { min: Some(min), .. } => {
                Decimal::of(self.base_units, self.decimals) >= *min
            }
            Condition::Nft { min, .. } => self.base_units >= at_least(*min),
            _ => !self.base_units.is_zero(),
        }
    }
}

impl Placed<'_> {
    /// Whether `account` and its cold wallets meet it together. A wallet that may not or cannot be read
    /// never makes a no.
    pub(super) async fn with_delegators(
        self,
        views: Views<'_>,
        account: Address,
        delegators: Delegators<'_>,
    ) -> Result<bool, Doubt> {
        let condition = &self.leaf.condition;
        let incoming = || delegations::incoming(views.state, self.home.delegate_registry, account);
        let (own, wallets) = join!(
            self.part(views, Share::whole(account)),
            delegators.wallets.get_or_init(incoming)
        );
        let is_slow = matches!(condition, Condition::Attestation { .. } | Condition::Name { .. })
            || own.as_ref().map_or(true, |own| own.took_logs);
        let mut sum = Sum::default();
        match own {
            Ok(own) if own.meets(condition) => return Ok(true),
            own => sum.add(own),
        }

        let wallets = wallets.as_ref().map_err(Clone::clone)?;
        let mut shares: Vec<_> = wallets.iter().flat_map(|wallet| self.shares(wallet)).collect();
        let most = match is_slow {
            true => (delegators.most / SLOW_SHARE).max(1),
            false => delegators.most,
        };
        if shares.len() > most {
            sum.add(Err(Doubt::Unread(format!("only {most} of its delegations are read").into())));
            shares.truncate(most);
        }
        let parts: Vec<_> =
            shares.iter().map(|&it| self.open_part(views, it, delegators)).collect();
        let mut has_answer = false;
        for part in join_all(parts).await {
            has_answer |= part.is_ok();
            sum.add(part);
        }
        let is_met = has_answer && sum.meets(condition);
        sum.doubt.filter(|_| !is_met).map_or(Ok(is_met), Err)
    }

    /// The contract whose delegation covers the condition.
    fn target(self) -> Option<Address> {
        match self.leaf.condition {
            Condition::Token { token: Currency::Token(address), .. }
            | Condition::Nft { nft: address, .. }
            | Condition::Governor { governor: address, .. } => Some(address),
            Condition::Attestation { .. } => self.home.eas.map(|eas| eas.address),
            Condition::Call(ref call) => Some(call.to),
            _ => None,
        }
    }

    /// What `wallet` delegates of the condition, with nothing counted twice.
    fn shares(self, wallet: &ColdWallet) -> Vec<Share> {
        let holder = wallet.address;
        let mut shares: Vec<Share> = Vec::new();
        for delegation in wallet.delegations.iter().filter(|it| it.rights.is_none()) {
            if delegation.covers != Covers::All && delegation.contract != self.target() {
                continue;
            }
            match (delegation.covers, &self.leaf.condition) {
                (Covers::All | Covers::Contract, _) => return vec![Share::whole(holder)],
                (Covers::Erc20, Condition::Token { .. }) => {}
                (Covers::Erc721 | Covers::Erc1155, Condition::Nft { id, .. })
                    if id.is_none() || *id == delegation.token_id => {}
                _ => continue,
            }
            let id = delegation.token_id.map(|id| id.0);
            let most = delegation.amount_raw.map_or(U256::ONE, |Uint(amount)| amount);
            match shares.iter_mut().find(|share| share.id == id) {
                Some(share) => share.most = share.most.max(most),
                None => shares.push(Share { holder, id, most }),
            }
        }
        shares
    }

    /// [`part`](Self::part), unless the wallet has closed what it would tell. A verifier reads all.
    async fn open_part(
        self,
        views: Views<'_>,
        share: Share,
        delegators: Delegators<'_>,
    ) -> Result<Sum, Doubt> {
        let scopes = self.leaf.condition.scopes();
        if let Some(sources) = self.world.sources {
            let closed =
                views.state.holding(delegations::closed(&sources.store, share.holder, scopes));
            if let Some(scope) = closed.await.map_err(SourceError::from)? {
                let cause = format!("a wallet that delegates to it has closed {scope}");
                return Err(Doubt::Unread(cause.into()));
            }
            let mut read = delegators.read.lock().unwrap_or_else(PoisonError::into_inner);
            read.extend(scopes.iter().map(|&scope| (share.holder, scope)));
        }
        self.part(views, share).await
    }

    async fn part(self, views: Views<'_>, share: Share) -> Result<Sum, Doubt> {
        let view = views.state;
        let holder = share.holder;
        let mut part = match self.leaf.condition {
            Condition::Token { token: Currency::Native, .. } => {
                let balance = NativeBalance::new(view.balance(holder).await?, None);
                Sum::of(balance.amount_raw.0, balance.decimals)
            }
            Condition::Token { token: Currency::Token(token), .. } => {
                let balance = erc20::entry(view, holder, contract(token)?).await?;
                let balance = balance.ok_or_else(|| is_not(view, token, "a token"))?;
                Sum::of(balance.amount_raw.0, balance.decimals.unwrap_or(0))
            }
            Condition::Nft { nft, id, .. } => {
                let id = share.id.or(id.map(|id| id.0));
                match nft::count(view, holder, contract(nft)?, id).await? {
                    nft::Count::Exactly(count) => Sum::of(count, 0),
                    nft::Count::Silent(why) => return Err(silent(nft, why)),
                    nft::Count::NeedsLogs => {
                        let (count, doubt) = self.editions(views, holder, nft).await?;
                        Sum { doubt, took_logs: true, ..Sum::of(count, 0) }
                    }
                }
            }
            Condition::Governor { governor, min: Some(_) } => {
                let stake = Stake::read(view, contract(governor)?, holder).await?;
                let stake = stake.ok_or_else(|| is_not(view, governor, "a governor"))?;
                let (power, decimals) = stake.power();
                Sum::of(power, decimals)
            }
            // What a function returns may be a rank or a flag, which must not be added up.
            _ => match self.by_state(view, holder).await? {
                Some(holds) => Sum::of(U256::from(holds), 0),
                None => Sum::of(U256::from(self.by_logs(views, holder).await?), 0),
            },
        };
        part.base_units = part.base_units.min(share.most);
        Ok(part)
    }
}
