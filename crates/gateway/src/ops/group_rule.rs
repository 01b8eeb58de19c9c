//! Who may be in a Semaphore group.

use alloy_primitives::{Address, B256, keccak256};
use alloy_sol_types::SolValue;
use mcp3_facts::{Answer, Condition, Rule};
use mcp3_indexer::unix_now;
use mcp3_sources::{Reading, Sources};

/// A group that the operator has defined.
#[derive(Debug, Clone)]
pub struct GroupRule {
    name: String,
    chain_id: u64,
    entry: Entry,
}

#[derive(Debug, Clone)]
enum Entry {
    /// One governor, token or attestation.
    Single(mcp3_sources::Rule),
    /// In canonical form.
    Check(Rule),
}

impl GroupRule {
    /// Under another name, chain or rule it is another group, which starts empty.
    pub fn new(name: String, chain_id: u64, rule: mcp3_sources::Rule) -> Self {
        Self { name, chain_id, entry: Entry::Single(rule) }
    }

    /// A group for the accounts to which a check of `rule` says yes.
    pub fn checking(name: String, chain_id: u64, rule: &Rule) -> Self {
        Self { name, chain_id, entry: Entry::Check(rule.on_chain(chain_id)) }
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Tries the rule on an account that nobody owns, to see whether its contracts answer. A rule on
    /// attestations is not tried, since it needs the index.
    pub async fn probe(&self, sources: &Sources) -> Result<String, String> {
        if self.needs_attestations() {
            return Ok(self.words());
        }
        let chain = sources.chains().iter().find(|chain| chain.id() == self.chain_id);
        let reading = sources.reading(chain.ok_or("its chain is not configured")?, unix_now());
        self.admits(&reading, Address::with_last_byte(1)).await.map(|_| self.words())
    }

    pub(super) fn chain_id(&self) -> u64 {
        self.chain_id
    }

    /// Whether `account` meets the rule, or why that is unknown.
    pub(super) async fn admits(
        &self,
        reading: &Reading<'_>,
        account: Address,
    ) -> Result<bool, String> {
        match &self.entry {
            Entry::Single(rule) => {
                reading.meets(rule, account).await.map_err(|error| error.to_string())
            }
            Entry::Check(rule) => {
                let judgement = reading.check(rule, account).await;
                match judgement.check.answer {
                    Answer::Yes => Ok(true),
                    Answer::No => Ok(false),
                    Answer::Unknown => {
                        let doubts = judgement.doubts.iter().map(ToString::to_string);
                        Err(doubts.collect::<Vec<_>>().join("; "))
                    }
                }
            }
        }
    }

    /// Whether every leaf is at a past block, so that no member can cease to meet it.
    pub(super) fn is_fixed(&self) -> bool {
        let Entry::Check(rule) = &self.entry else { return false };
        rule.leaves().iter().all(|(_, leaf)| leaf.block.is_some())
    }

    /// Groups are stored under these words, so they never change.
    pub(super) fn words(&self) -> String {
        match &self.entry {
            Entry::Single(rule) => format!("on chain {}, {rule}", self.chain_id),
            Entry::Check(rule) => format!("on chain {}, meets {rule}", self.chain_id),
        }
    }

    pub(super) fn id(&self) -> B256 {
        keccak256((&self.name, self.words()).abi_encode())
    }

    fn needs_attestations(&self) -> bool {
        match &self.entry {
            Entry::Single(rule) => matches!(rule, mcp3_sources::Rule::Attestation { .. }),
            Entry::Check(rule) => rule
                .leaves()
                .iter()
                .any(|(_, leaf)| matches!(leaf.condition, Condition::Attestation { .. })),
        }
    }
}
