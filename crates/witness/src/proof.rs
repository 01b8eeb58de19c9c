//! The verdict on an MCO and its witness.

use std::collections::BTreeMap;

use alloy_primitives::{B256, ChainId};
use mcp3_facts::Difference;
use mcp3_mco::VerifiedMco;
use serde::Serialize;
use serde_json::json;

use crate::{Anchors, Examination, ReliedOn, Statement, Witness};

/// In seconds. What was true of an old block can be a lie about now. No witness shows when a block was
/// superseded, so this allows for a slow chain.
const MAX_BLOCK_AGE: u64 = 3_600;
/// anvil's and Geth's, which make a block only for a transaction.
const DEVELOPMENT_CHAINS: [ChainId; 2] = [31_337, 1_337];

/// What a verifier knows from elsewhere.
#[derive(Debug, Clone, Default)]
pub struct Trust {
    blocks: Vec<(ChainId, B256)>,
    /// Those of whichever chain the MCO says that it is about.
    hashes: Vec<B256>,
    anchors: BTreeMap<ChainId, Anchors>,
    asks_a_node: bool,
}

impl Trust {
    /// That the block `hash` is canonical on a chain.
    pub fn block(chain_id: ChainId, hash: B256) -> Self {
        Self::default().and_block(chain_id, hash)
    }

    /// No block yet. The caller must ask its own node about each of [`Proof::blocks`] before it relies on
    /// anything.
    pub fn blocks_confirmed_later() -> Self {
        Self { asks_a_node: true, ..Self::default() }
    }

    /// One more canonical block.
    pub fn and_block(mut self, chain_id: ChainId, hash: B256) -> Self {
        self.blocks.push((chain_id, hash));
        self
    }

    /// One more, of whichever chain the MCO names. The signer chooses that, so it never counts as a
    /// development chain, whose blocks may be of any age.
    pub fn and_hash(mut self, hash: B256) -> Self {
        self.hashes.push(hash);
        self
    }

    /// Where a chain's ENS and EAS are, in place of the [known](Anchors::known) addresses.
    pub fn with_anchors(mut self, chain_id: ChainId, anchors: Anchors) -> Self {
        self.anchors.insert(chain_id, anchors);
        self
    }
}

/// What a witness shows. Claims are named by their JSON pointers in the MCO.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Proof {
    /// The claims that the state bears out, but for those of their members that are `unproven`.
    pub proven: Vec<String>,
    /// What rests on the signer's word alone.
    pub unproven: Vec<String>,
    /// The lists. Any of them may leave out an entry.
    pub may_omit: Vec<String>,
    /// The blocks that the claims were proven at.
    pub blocks: Vec<ReliedOn>,
}

impl Proof {
    /// Passes only if the value at `pointer`, and all that it holds, is proven.
    pub fn require(&self, pointer: &str) -> Result<(), ProofError> {
        let holds =
            |outer: &str, inner: &str| format!("{inner}/").starts_with(&format!("{outer}/"));
        let is_proven = self.proven.iter().any(|claim| holds(claim, pointer))
            && !self.unproven.iter().any(|it| holds(it, pointer) || holds(pointer, it));
        if is_proven { Ok(()) } else { Err(ProofError::Unproven(pointer.into())) }
    }
}

/// Why an MCO is not proven, with as much as was.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
#[non_exhaustive]
pub struct Refutation {
    /// The gravest fault.
    pub cause: ProofError,
    /// The other claims.
    pub rest: Box<Proof>,
}

/// What is wrong.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ProofError {
    /// Some claims are of a block that the verifier has not named.
    #[error(
        "its claims are of block {} of chain {}, whose stated hash is not one that the verifier knows to be canonical",
        .0.block.number, .0.chain_id
    )]
    WrongBlock(ReliedOn),
    /// The state contradicts these.
    #[error("the chain's state contradicts {} of its claims", .0.len())]
    ClaimsDiffer(Vec<Difference>),
    /// The witness leaves out what these claims need.
    #[error("its witness lacks what {} of its claims need, the first being {}", .0.len(), mcp3_input::label::quote(.0.first().map_or("", String::as_str)))]
    Incomplete(Vec<String>),
    /// The witness is past a limit.
    #[error("{0}")]
    BadWitness(String),
    /// A claim that was [required](Proof::require) is not among the proven ones.
    #[error("{0} rests on the signer's word alone")]
    Unproven(String),
}

impl ProofError {
    /// A stable name for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::WrongBlock(_) => "wrong_block",
            Self::ClaimsDiffer(_) => "claims_differ",
            Self::Incomplete(_) => "witness_incomplete",
            Self::BadWitness(_) => "bad_witness",
            Self::Unproven(_) => "unproven",
        }
    }
}

/// Passes only if every provable claim of `mco` is true at a block that `trust` names. The calls come from
/// the claims, and the witness supplies only what they read.
pub fn prove(mco: &VerifiedMco, witness: &Witness, trust: &Trust) -> Result<Proof, Refutation> {
    if let Err(error) = witness.check_limits() {
        return Err(Refutation {
            cause: ProofError::BadWitness(error.to_string()),
            rest: Box::default(),
        });
    }
    let timestamp = mco.claims().timestamp;
    let statement = Statement {
        account: mco.claims().subject.account(),
        chain_id: mco.chain_id(),
        timestamp,
        sections: mco.sections().collect(),
        attestations: &witness.attestations(),
        anchors: &trust.anchors,
    };
    let Examination {
        proven,
        unproven,
        lists,
        mut differences,
        incomplete,
        is_too_costly,
        blocks,
        ..
    } = statement.examine(&witness.evidence());

    let is_named = |it: &ReliedOn| trust.blocks.contains(&(it.chain_id, it.block.hash));
    let is_own =
        |it: &ReliedOn| it.chain_id == mco.chain_id() && trust.hashes.contains(&it.block.hash);
    let is_foreign = |it: &&ReliedOn| !is_named(it) && !is_own(it);
    if !trust.asks_a_node {
        if let Some(&block) = blocks.iter().find(is_foreign) {
            return Err(Refutation { cause: ProofError::WrongBlock(block), rest: Box::default() });
        }
        let must_be_recent =
            |it: &&ReliedOn| !(DEVELOPMENT_CHAINS.contains(&it.chain_id) && is_named(it));
        differences.extend(
            blocks.iter().filter(must_be_recent).filter_map(|it| staleness(it, mco.as_of())),
        );
    }
    let proof = Proof { proven, unproven, may_omit: lists, blocks };
    let cause = if !differences.is_empty() {
        ProofError::ClaimsDiffer(differences)
    } else if !incomplete.is_empty() {
        ProofError::Incomplete(incomplete)
    } else if is_too_costly {
        ProofError::BadWitness("its claims take too much gas to prove".into())
    } else {
        return Ok(proof);
    };
    Err(Refutation { cause, rest: proof.into() })
}

fn staleness(block: &ReliedOn, now: u64) -> Option<Difference> {
    let age = now.saturating_sub(block.timestamp?);
    let is_stale = block.is_head && age > MAX_BLOCK_AGE;
    let actual = format!("a block that is {age} s too early to speak for the MCO's time");
    is_stale.then(|| Difference::new("/context".into(), &json!(block.block), actual.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_proven_whole_meets_a_requirement() {
        let proof = Proof {
            proven: vec!["/a/1".into()],
            unproven: vec!["/a/1/since".into()],
            ..Proof::default()
        };
        let pointers = ["/a/1/amount", "/a/1/since", "/a/1/since/day", "/a/1", "/a/10", "/a"];
        let met = pointers.map(|pointer| proof.require(pointer).is_ok());
        assert_eq!(met, [true, false, false, false, false, false]);
    }
}
