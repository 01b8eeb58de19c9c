//! Whether an account meets a rule.

mod delegated;
mod judge;
mod leaf;

use std::sync::{Mutex, PoisonError};

use alloy_primitives::{Address, B256};
pub(crate) use judge::{Prepared, judge};
pub(crate) use leaf::{Doubt, Placed, World, contract};
use mcp3_facts::{Answer, Block, ChainBlock, Check, Rule, RuleError};
use mcp3_mco::Scope;

use crate::{
    Reading, Sources,
    view::{View, Views},
};

/// The answer to a rule.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Judgement {
    /// The section that states it.
    pub check: Check,
    /// Where the answer is unknown, each leaf that is, with the cause.
    pub doubts: Vec<RuleError>,
    /// The cold wallets that were read, each with the scopes that it had left open.
    pub cold_wallets: Vec<(Address, Scope)>,
    /// The attestations that have met a leaf.
    pub(crate) attestations: Vec<B256>,
}

impl Sources {
    /// Refuses a rule with a `block` that would be taken for another chain's.
    pub fn check_blocks(&self, rule: &Rule, chain_id: u64) -> Result<(), RuleError> {
        let attestations = Mutex::default();
        for (pointer, leaf) in rule.leaves() {
            let Ok(placed) = self.world(0, &attestations).place(leaf, chain_id) else { continue };
            let home = placed.home.id();
            if leaf.block.is_some() && home != leaf.chain_id.unwrap_or(chain_id) {
                let cause =
                    format!("these names are kept on chain {home}; give that as `chain_id`");
                return Err(RuleError { pointer: pointer + "/block", cause });
            }
        }
        Ok(())
    }

    fn world<'a>(&'a self, now: u64, attestations: &'a Mutex<Vec<B256>>) -> World<'a> {
        World {
            chains: self.chains(),
            guarded: &self.guarded,
            sources: Some(self),
            attestations,
            now,
        }
    }
}

impl Reading<'_> {
    /// Whether `account` meets `rule`. It takes one round trip for each chain and block, unless a leaf
    /// needs logs, a name or cold wallets. Whether the caller may know is not checked here.
    pub async fn check(&self, rule: &Rule, account: Address) -> Judgement {
        let attestations = Mutex::default();
        let world = self.sources.world(self.now, &attestations);
        let leaves = rule.leaves();
        let places: Vec<_> =
            leaves.iter().map(|(_, it)| world.place(it, self.chain.id())).collect();
        let past_view = |it: &Placed<'_>| Some(self.past_view(it.home, it.leaf.block?));
        let past: Vec<_> = places.iter().map(|it| it.as_ref().ok().and_then(past_view)).collect();
        let mut prepared = Vec::new();
        for (placed, past) in places.into_iter().zip(&past) {
            prepared.push(self.prepare(placed, past.as_deref()).await);
        }

        let outcomes = judge(rule, &prepared, account, self.sources.deadline).await;
        let answer = outcomes.answer(rule);
        let mut doubts = Vec::new();
        for ((pointer, _), outcome) in leaves.iter().zip(outcomes.leaves) {
            if let (Answer::Unknown, Err(doubt)) = (answer, outcome) {
                doubts.push(RuleError { pointer: pointer.clone(), cause: doubt.to_string() });
            }
        }
        let check = Check::new(rule, self.chain.id(), answer, blocks(&prepared));
        let attestations = attestations.lock().unwrap_or_else(PoisonError::into_inner).clone();
        Judgement { check, doubts, cold_wallets: outcomes.cold_wallets, attestations }
    }

    async fn prepare<'a>(
        &'a self,
        placed: Result<Placed<'a>, Doubt>,
        past: Option<&'a View>,
    ) -> Prepared<'a> {
        let placed = placed?;
        let head = self.view(placed.home, None).await?;
        Ok((placed, Views { logs: head, state: past.unwrap_or(head) }))
    }
}

/// The blocks at which the leaves were read, by chain and number.
fn blocks(leaves: &[Prepared<'_>]) -> Vec<ChainBlock> {
    let mut blocks = Vec::new();
    for (_, views) in leaves.iter().flatten() {
        if let Some(header) = views.state.pinned() {
            let block = Block { number: header.number, hash: header.hash };
            blocks.push(ChainBlock { chain_id: views.state.chain_id(), block });
        }
    }
    blocks.sort_by_key(|it| (it.chain_id, it.block.number));
    blocks.dedup();
    blocks
}
