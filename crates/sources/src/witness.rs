//! Gathering the witness of what has been read. It is done once a verifier's own code finds every provable
//! claim true, so no witness leaves that would not pass.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    sync::Arc,
};

use alloy_primitives::{Address, B256};
use futures::future::join_all;
use mcp3_facts::{Block, Difference, Facts, List, Rule, Wallet};
use mcp3_mco::{Body, Scope, SectionKind};
use mcp3_net::rpc::{Meter, RpcError};
use mcp3_witness::{Evidence, Examination, MAX_WITNESS_BYTES, ReliedOn, Statement, Witness};
use tokio::time::{Instant, timeout_at};

use crate::{
    Extras, GatherError, Judgement, Reading, Sections,
    view::proofs::{Expected, Fetcher},
};

/// A node that proves only its head cannot once the next block has come, and all is then read again.
const MAX_ATTEMPTS: usize = 5;
/// Each takes at least one claim one step further.
const MAX_ROUNDS: usize = 32;
/// Hints bring in more than the witness will hold.
const MAX_EVIDENCE_BYTES: usize = 4 * MAX_WITNESS_BYTES;
const MAX_REPLY_BYTES: usize = 32 << 20;

/// Why there is no witness.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WitnessRefusal {
    /// There is no context to prove.
    #[error(transparent)]
    Gather(#[from] GatherError),
    /// No node gives proofs of the block.
    #[error("no node of chain {} proves block {}: {cause}", block.chain_id, block.block.number)]
    NoProofs {
        /// The block.
        block: ReliedOn,
        /// What the last one said.
        cause: RpcError,
    },
    /// The proofs did not come in time.
    #[error("the node's proofs did not come in time")]
    TooSlow,
    /// The claims are too many, or too costly.
    #[error(
        "its witness would be larger than 3 MiB, or take too much gas; ask for fewer scopes or contracts"
    )]
    TooLarge,
    /// The proven state is not what the node has said.
    #[error("the node's answers contradict its own proofs, at {}", .0.first().map_or("", |it| &it.path))]
    Contradicted(Vec<Difference>),
}

impl Reading<'_> {
    /// [`sections_with`](Self::sections_with), and their witness. Its calls are counted on `meter`.
    pub async fn sections_with_witness(
        &self,
        account: Address,
        scopes: &BTreeSet<Scope>,
        extras: &Extras,
        meter: &Meter,
    ) -> Result<(Sections, Witness), WitnessRefusal> {
        let mut gathering = Gathering::new(self, account, meter);
        loop {
            let reading = self.sources.reading(self.chain, self.now);
            // The reads then go with the question for the head, which leaves more of its time for the proofs.
            drop(reading.view(self.chain, None).await);
            let mut sections = reading.sections_with(account, scopes, extras).await?;
            let mut witness = gathering.attempt(sections.bodies(), &[]).await;
            if let Err(WitnessRefusal::Contradicted(differences)) = &witness {
                let facts = without_strangers_lies(sections.facts().clone(), differences);
                sections = Sections::new(facts, scopes).map_err(GatherError::Unsignable)?;
                witness = gathering.attempt(sections.bodies(), &[]).await;
            }
            if !gathering.is_worth_repeating(&witness) {
                return Ok((sections, witness?));
            }
        }
    }

    /// [`check`](Self::check), and the witness of its answer. Its calls are counted on `meter`.
    pub async fn check_with_witness(
        &self,
        rule: &Rule,
        account: Address,
        meter: &Meter,
    ) -> Result<(Judgement, Witness), WitnessRefusal> {
        let mut gathering = Gathering::new(self, account, meter);
        loop {
            let judgement = self.sources.reading(self.chain, self.now).check(rule, account).await;
            let body = Body::of(&judgement.check).map_err(GatherError::Unsignable)?;
            let bodies = BTreeMap::from([(SectionKind::Check, body)]);
            let witness = gathering.attempt(&bodies, &judgement.attestations).await;
            if !gathering.is_worth_repeating(&witness) {
                return Ok((judgement, witness?));
            }
        }
    }
}

struct Gathering<'a> {
    reading: &'a Reading<'a>,
    account: Address,
    meter: &'a Meter,
    /// Set by the first attempt.
    until: Option<Instant>,
    evidence: Arc<Evidence>,
    /// By chain id, what earlier attempts have had to fetch.
    expected: HashMap<u64, Expected>,
    /// The blocks that no node has proven.
    failed: Vec<Block>,
}

impl<'a> Gathering<'a> {
    fn new(reading: &'a Reading<'a>, account: Address, meter: &'a Meter) -> Self {
        let evidence = Arc::default();
        Self {
            reading,
            account,
            meter,
            until: None,
            evidence,
            expected: HashMap::new(),
            failed: Vec::new(),
        }
    }

    /// Whether the head may just have moved on.
    fn is_worth_repeating(&mut self, outcome: &Result<Witness, WitnessRefusal>) -> bool {
        let Err(WitnessRefusal::NoProofs { block, cause }) = outcome else { return false };
        let is_new = !self.failed.contains(&block.block);
        self.failed.push(block.block);
        is_new
            && block.is_head
            && !cause.fault.is_unknown_method()
            && self.failed.len() < MAX_ATTEMPTS
    }

    /// All attempts together have one source's deadline.
    async fn attempt(
        &mut self,
        bodies: &BTreeMap<SectionKind, Body>,
        attestations: &[B256],
    ) -> Result<Witness, WitnessRefusal> {
        let until = *self.until.get_or_insert(Instant::now() + self.reading.sources.deadline);
        let mut fetchers = Vec::new();
        let witness = timeout_at(until, self.gather(bodies, attestations, &mut fetchers)).await;
        for (block, fetcher) in fetchers {
            self.expected.insert(block.chain_id, fetcher.expected);
        }
        witness.unwrap_or(Err(WitnessRefusal::TooSlow))
    }

    async fn gather(
        &mut self,
        bodies: &BTreeMap<SectionKind, Body>,
        attestations: &[B256],
        fetchers: &mut Vec<(ReliedOn, Fetcher)>,
    ) -> Result<Witness, WitnessRefusal> {
        for _ in 0..MAX_ROUNDS {
            let found = self.examine(bodies, attestations).await?;
            if found.is_too_costly || self.evidence.bytes() > MAX_EVIDENCE_BYTES {
                return Err(WitnessRefusal::TooLarge);
            }
            if found.incomplete.is_empty() {
                if !found.differences.is_empty() {
                    return Err(WitnessRefusal::Contradicted(found.differences));
                }
                let witness = Witness::of(&found, &self.evidence, attestations);
                return witness
                    .check_limits()
                    .map(|()| witness)
                    .map_err(|_| WitnessRefusal::TooLarge);
            }

            let is_for = |block: &ReliedOn, own: &ReliedOn| {
                (block.chain_id, block.block) == (own.chain_id, own.block)
            };
            for block in &found.blocks {
                if !fetchers.iter().any(|(own, _)| is_for(block, own)) {
                    fetchers.extend(self.fetcher(block).map(|fetcher| (*block, fetcher)));
                }
            }
            let mut fetches = Vec::new();
            let mut refusal = WitnessRefusal::Contradicted(Vec::new());
            for (own, fetcher) in fetchers.iter_mut() {
                let wants =
                    found.blocks.iter().zip(&found.wants).find(|(block, _)| is_for(block, own));
                let Some((_, wants)) = wants.filter(|(_, wants)| !wants.needs.is_empty()) else {
                    continue;
                };
                match fetcher.failure().cloned() {
                    // A rule may yet be settled on another chain.
                    Some(cause) => refusal = WitnessRefusal::NoProofs { block: *own, cause },
                    None => fetches.push(fetcher.fetch(wants)),
                }
            }
            if fetches.is_empty() {
                return Err(refusal);
            }
            for evidence in join_all(fetches).await {
                Arc::make_mut(&mut self.evidence).append(evidence);
            }
        }
        Err(WitnessRefusal::TooSlow)
    }

    fn fetcher(&self, block: &ReliedOn) -> Option<Fetcher> {
        let sources = self.reading.sources;
        let chain = sources.chains().iter().find(|chain| chain.id() == block.chain_id)?;
        let rpc = chain.rpc.metered(self.meter, MAX_REPLY_BYTES);
        let expected = self.expected.get(&chain.id()).cloned().unwrap_or_default();
        Some(Fetcher::new(&rpc, block.block, sources.strangers.hints(chain), expected))
    }

    /// Strangers' code is run off the async threads.
    async fn examine(
        &self,
        bodies: &BTreeMap<SectionKind, Body>,
        attestations: &[B256],
    ) -> Result<Examination, WitnessRefusal> {
        let Reading { sources, chain, now, .. } = *self.reading;
        let anchors = sources.chains().iter().map(|chain| (chain.id(), chain.anchors())).collect();
        let account = self.account;
        let chain_id = chain.id();
        let bodies = bodies.clone();
        let attestations = attestations.to_vec();
        let evidence = self.evidence.clone();
        let examine = tokio::task::spawn_blocking(move || {
            let sections = bodies.iter().map(|(kind, body)| (kind.name(), body.value())).collect();
            let attestations = &attestations;
            Statement {
                account,
                chain_id,
                timestamp: now,
                sections,
                attestations,
                anchors: &anchors,
            }
            .examine(&evidence)
        });
        Ok(examine.await.map_err(|error| GatherError::Unsignable(error.to_string()))?)
    }
}

/// A stranger's contract can answer a node otherwise than it does a verifier. That costs only its entry.
fn without_strangers_lies(mut facts: Facts, differences: &[Difference]) -> Facts {
    fn drop_false<T>(list: &mut List<T>, path: String, differences: &[Difference]) -> bool {
        let before = list.entries().len();
        let mut entries = (0..).map(|index| format!("{path}/{index}/"));
        let is_false = |entry: String| {
            differences.iter().any(|it| format!("{}/", it.path).starts_with(&entry))
        };
        list.retain(|_| !entries.next().is_some_and(is_false));
        list.entries().len() < before
    }
    let mend = |wallet: &mut Wallet, path: &str| {
        if drop_false(&mut wallet.unlisted_tokens, format!("{path}/unlisted_tokens"), differences) {
            wallet.gaps.truncated.push("unlisted_tokens".into());
        }
        if drop_false(&mut wallet.unlisted_nfts, format!("{path}/unlisted_nfts"), differences) {
            wallet.gaps.truncated.push("unlisted_nfts".into());
        }
    };
    mend(&mut facts.wallet, "/context/wallet");
    for (index, wallet) in facts.wallet.other_chains.entries_mut().iter_mut().enumerate() {
        mend(wallet, &format!("/context/wallet/other_chains/{index}"));
    }
    let dao = &mut facts.dao;
    if drop_false(
        &mut dao.unlisted_memberships,
        "/context/dao/unlisted_memberships".into(),
        differences,
    ) {
        dao.gaps.truncated.push("unlisted_memberships".into());
    }
    facts
}
