//! Reading an MCO's on-chain claims again, at its own block, from the verifier's node.
//!
//! This catches a false statement. It cannot catch an omission, nor anything that a hosted service or
//! the subject said; the report lists what it could not check.

mod blocks;
mod check;
mod claims;
mod report;

use blocks::Found;
use mcp3_facts::{
    Block, ColdWallet, Difference, StatedBlock, StatedChain, stated_blocks, stated_chains,
};
use mcp3_mco::{SectionKind, VerifiedMco};
use mcp3_net::{Http, rpc::RpcError};
use mcp3_witness::{ProofError, ReliedOn};
pub use report::Recheck;
use serde_json::{Value, json};
use tokio::sync::OnceCell;

use crate::{Chain, error::SourceError, view::View};

const ON_CHAIN: [SectionKind; 4] =
    [SectionKind::Wallet, SectionKind::Dao, SectionKind::Profile, SectionKind::Attestations];

/// Why the claims could not be read again. It says nothing about the MCO.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct RecheckError(String);

impl From<SourceError> for RecheckError {
    fn from(error: SourceError) -> Self {
        match error {
            SourceError::Rpc(error) => error.into(),
            error => Self(error.to_string()),
        }
    }
}

impl From<RpcError> for RecheckError {
    fn from(error: RpcError) -> Self {
        Self(format!("{error}; an older block needs an archive node"))
    }
}

/// Compares every on-chain claim of `mco` with what `chains` say. The addresses of ENS, EAS and
/// Farcaster come from `chains`, never from the MCO. `guarded` makes ENS's off-chain lookups.
pub async fn recheck(
    mco: &VerifiedMco,
    chains: &[Chain],
    guarded: &Http,
) -> Result<Recheck, RecheckError> {
    let mut report = Recheck::default();
    if let Some(body) = mco.section(SectionKind::Check.name()) {
        report.merge(check::compare(mco, body, chains, guarded).await?);
    }
    for name in ON_CHAIN.map(SectionKind::name) {
        let Some(body) = mco.section(name) else { continue };
        let chain = chain_of(chains, mco.chain_id())?;
        let section = |chain, path, body| {
            let cold_wallets = OnceCell::new();
            Section { mco, chain, chains, guarded, path, body, views: Vec::new(), cold_wallets }
        };
        let own_path = format!("/context/{name}");
        let others = stated_chains(&own_path, body, chain.id());
        section(chain, own_path, body).add_to(&mut report).await?;
        for StatedChain { path, chain_id, value } in others {
            match chain_id.map(|id| chain_of(chains, id)) {
                Some(Ok(chain)) => section(chain, path, value).add_to(&mut report).await?,
                Some(Err(_)) => report.unchecked.push(path),
                None => report.differs(path, value, "a wallet on one further chain".into()),
            }
        }
    }
    Ok(report)
}

/// Asks `chains` whether the blocks that a proof relies on are canonical, and nothing else. One that stands
/// for the head must not have been superseded long before `mco` was made.
pub async fn confirm_blocks(
    mco: &VerifiedMco,
    blocks: &[ReliedOn],
    chains: &[Chain],
) -> Result<Result<(), ProofError>, RecheckError> {
    for &relied in blocks {
        let found = Found::ask(chain_of(chains, relied.chain_id)?, relied.block.number).await?;
        if found.block.hash != relied.block.hash {
            return Ok(Err(ProofError::WrongBlock(relied)));
        }
        if let Some(words) = found.staleness(mco.as_of()).filter(|_| relied.is_head) {
            let difference = Difference::new("/context".into(), &json!(relied.block), words.into());
            return Ok(Err(ProofError::ClaimsDiffer(vec![difference])));
        }
    }
    Ok(Ok(()))
}

fn chain_of(chains: &[Chain], id: u64) -> Result<&Chain, RecheckError> {
    chains.iter().find(|chain| chain.id() == id).ok_or_else(|| {
        RecheckError(format!("the MCO is about chain {id}, and no node of that chain is given"))
    })
}

struct Section<'a> {
    mco: &'a VerifiedMco,
    /// The chain that it is about.
    chain: &'a Chain,
    chains: &'a [Chain],
    guarded: &'a Http,
    path: String,
    body: &'a Value,
    /// The blocks that the section states, on the chains that the verifier has.
    views: Vec<View>,
    cold_wallets: OnceCell<Vec<ColdWallet>>,
}

impl Section<'_> {
    async fn add_to(mut self, report: &mut Recheck) -> Result<(), RecheckError> {
        if self.pin(report).await? {
            report.merge(self.compare().await?);
        }
        Ok(())
    }

    /// Finds the stated blocks. Returns `false` when one is false, and so nothing can be read at it.
    async fn pin(&mut self, report: &mut Recheck) -> Result<bool, RecheckError> {
        for stated in stated_blocks(&self.path, self.body) {
            let StatedBlock { path, chain_id, block, value: claimed } = stated;
            let Some(Block { number, hash }) = block else {
                report.differs(path, claimed, "a block number and hash".into());
                return Ok(false);
            };
            let chain_id = chain_id.unwrap_or(self.chain.id());
            let Some(chain) = self.chains.iter().find(|chain| chain.id() == chain_id) else {
                continue;
            };
            let found = Found::ask(chain, number).await?;
            if found.block.hash != hash || self.view(chain_id).is_some() {
                report.differs(path, claimed, json!(Block { number, hash: found.block.hash }));
                return Ok(false);
            }
            match found.staleness(self.mco.claims().timestamp) {
                Some(words) => report.differs(path, claimed, words.into()),
                None => report.checked += 1,
            }
            self.views.push(View::at(&chain.rpc, found.block, Default::default()));
        }
        Ok(true)
    }

    fn view(&self, chain_id: u64) -> Option<&View> {
        self.views.iter().find(|view| view.chain_id() == chain_id)
    }
}
