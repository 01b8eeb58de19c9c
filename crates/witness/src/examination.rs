//! Holding an MCO's sections against some evidence. A verifier wants its verdict, and a gateway wants to
//! know what is still missing.

use std::{
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use alloy_primitives::{Address, B256, ChainId};
use mcp3_facts::{Block, Difference};
use mcp3_mco::SectionKind;
use serde::Serialize;
use serde_json::Value;

use crate::{Anchors, Budget, Call, Evidence, Need, State, Stop};

const ON_CHAIN: [SectionKind; 4] =
    [SectionKind::Wallet, SectionKind::Dao, SectionKind::Profile, SectionKind::Attestations];

/// What an MCO says, whether or not it is signed yet.
#[derive(Debug, Clone)]
pub struct Statement<'a> {
    /// Whom it is about.
    pub account: Address,
    /// Its own chain.
    pub chain_id: ChainId,
    /// When it was made, in Unix time.
    pub timestamp: u64,
    /// Its sections, by name.
    pub sections: Vec<(&'a str, &'a Value)>,
    /// Attestations that may meet a rule's leaves. Each counts only if the state bears it out.
    pub attestations: &'a [B256],
    /// By chain id. Any other chain has its [known](Anchors::known) ones.
    pub anchors: &'a BTreeMap<ChainId, Anchors>,
}

/// What the evidence shows of a [`Statement`]. Claims are named by their JSON pointers.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Examination {
    /// The claims that the state bears out.
    pub proven: Vec<String>,
    /// The claims, and the members of proven ones, that no witness can show.
    pub unproven: Vec<String>,
    /// The lists, of which no witness can show that they are whole.
    pub lists: Vec<String>,
    /// The claims that the state contradicts.
    pub differences: Vec<Difference>,
    /// The claims that could be proven, with more evidence.
    pub incomplete: Vec<String>,
    /// Whether some claims were left for lack of gas.
    pub is_too_costly: bool,
    /// The blocks that all of this rests on.
    pub blocks: Vec<ReliedOn>,
    /// What each of `blocks` lacks, in their order.
    pub wants: Vec<Wants>,
    /// By section, the hashes of the pieces that it needs.
    pub(crate) used: BTreeMap<String, BTreeSet<B256>>,
}

/// A block that claims were read at. It is for the verifier to know that it is canonical.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ReliedOn {
    /// Its chain.
    pub chain_id: ChainId,
    /// Its height and hash, as the MCO states them.
    #[serde(flatten)]
    pub block: Block,
    /// Its Unix time, if the witness has its header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timestamp: Option<u64>,
    /// Whether it stands for the present, and not for a past block that a rule names.
    #[serde(skip)]
    pub is_head: bool,
}

/// What one block's evidence lacks.
#[derive(Debug, Clone, Default)]
pub struct Wants {
    /// The first thing that each read has lacked.
    pub needs: BTreeSet<Need>,
    /// The calls that have lacked something.
    pub calls: Vec<Call>,
}

impl Statement<'_> {
    /// Reads every provable claim from `evidence`, at the blocks that the sections state.
    pub fn examine(&self, evidence: &Evidence) -> Examination {
        let budget = Budget::default();
        let found = Examination::default();
        let mut examiner = Examiner {
            statement: self,
            evidence,
            budget: &budget,
            states: Vec::new(),
            found,
            used: Vec::new(),
        };
        for &(name, body) in &self.sections {
            let path = mcp3_input::json::pointer("/context", name);
            if name == SectionKind::Check.name() {
                examiner.check(&path, body);
            } else if ON_CHAIN.iter().any(|kind| kind.name() == name) {
                examiner.section(&path, body);
            } else {
                examiner.found.unproven.push(path);
            }
            examiner.found.used.insert(name.into(), examiner.used.drain(..).collect());
        }
        let mut found = examiner.found;
        found.wants = examiner.states.iter().map(|state| state.wants()).collect();
        found
    }

    pub(crate) fn anchors_of(&self, chain_id: ChainId) -> Anchors {
        self.anchors.get(&chain_id).copied().unwrap_or(Anchors::known(chain_id))
    }
}

pub(crate) struct Examiner<'a> {
    pub(crate) statement: &'a Statement<'a>,
    evidence: &'a Evidence,
    budget: &'a Budget,
    /// One for each of `found.blocks`.
    states: Vec<Rc<State<'a>>>,
    pub(crate) found: Examination,
    /// The pieces that the section at hand needs.
    pub(crate) used: Vec<B256>,
}

impl<'a> Examiner<'a> {
    /// The state at a stated block, which the outcome relies on from now on.
    pub(crate) fn state(
        &mut self,
        chain_id: ChainId,
        block: Block,
        is_head: bool,
    ) -> Rc<State<'a>> {
        let is_it = |it: &ReliedOn| it.chain_id == chain_id && it.block == block;
        if let Some(place) = self.found.blocks.iter().position(is_it) {
            self.found.blocks[place].is_head |= is_head;
            return self.states[place].clone();
        }
        let state = Rc::new(State::new(self.evidence, chain_id, block.hash, self.budget));
        let header = self.evidence.get(block.hash).and_then(|(_, rlp)| crate::Header::decode(rlp));
        if let Some(header) = header.filter(|header| header.number != block.number) {
            let actual = Block { number: header.number, ..block };
            self.differs("/context".into(), &serde_json::json!(block), actual);
        }
        let timestamp = header.map(|header| header.timestamp);
        self.found.blocks.push(ReliedOn { chain_id, block, timestamp, is_head });
        self.states.push(state.clone());
        state
    }

    pub(crate) fn differs(&mut self, path: String, claimed: &Value, actual: impl Serialize) {
        self.found.differences.push(Difference::new(path, claimed, serde_json::json!(actual)));
    }

    /// Notes why the claim at `path` has no verdict.
    pub(crate) fn stopped(&mut self, path: String, stop: Stop) {
        match stop {
            Stop::Incomplete(_) => self.found.incomplete.push(path),
            Stop::Unprovable(_) => self.found.unproven.push(path),
            Stop::TooCostly => self.found.is_too_costly = true,
        }
    }
}
