//! A question about a wallet that is answered yes, no or unknown.

mod call;
mod leaf;
mod parse;
mod schema;
#[cfg(test)]
mod tests;

use std::{collections::BTreeSet, fmt, str::FromStr};

use alloy_primitives::{B256, ChainId, keccak256};
pub use call::ViewCall;
pub use leaf::{Condition, Currency, Leaf, NameKind};
use mcp3_mco::Scope;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// Conditions on a wallet, joined by `all`, `any` and `not`. Only a well-formed one can be made.
///
/// ```
/// use mcp3_facts::{Answer, Rule};
///
/// let rule: Rule = r#"{"any": [{"token": "native", "min": "0.50"}, {"has": "ens"}]}"#.parse()?;
/// assert_eq!(rule.decide(&[Answer::Unknown, Answer::Yes]), Answer::Yes);
/// assert_eq!(rule.decide(&[Answer::Unknown, Answer::No]), Answer::Unknown);
///
/// let mistake = r#"{"not": {"token": "native", "min": 5}}"#.parse::<Rule>().unwrap_err();
/// assert_eq!(mistake.pointer, "/not/min");
/// # Ok::<(), mcp3_facts::RuleError>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Value")]
pub struct Rule(Node);

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Node {
    All(Vec<Node>),
    Any(Vec<Node>),
    Not(Box<Node>),
    #[serde(untagged)]
    Leaf(Box<Leaf>),
}

/// Whether a rule holds. Unknown is neither: a node has failed, or a contract does not answer.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[allow(missing_docs)]
pub enum Answer {
    // In this order, `all` is the least of its parts and `any` the greatest.
    No,
    Unknown,
    Yes,
}

impl From<bool> for Answer {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::No => "no",
            Self::Unknown => "unknown",
            Self::Yes => "yes",
        })
    }
}

/// What is wrong with a rule, and where.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema, thiserror::Error)]
#[error("rule{pointer}: {cause}")]
#[schemars(rename = "RuleProblem")]
pub struct RuleError {
    /// A JSON pointer into the rule.
    pub pointer: String,
    /// The cause and the fix.
    pub cause: String,
}

impl RuleError {
    pub(crate) fn at(pointer: &str, cause: impl fmt::Display) -> Self {
        Self { pointer: pointer.into(), cause: cause.to_string() }
    }
}

impl Rule {
    /// Its leaves from left to right, each with its JSON pointer.
    pub fn leaves(&self) -> Vec<(String, &Leaf)> {
        let mut leaves = Vec::new();
        self.0.collect(String::new(), &mut leaves);
        leaves
    }

    /// The scopes that its answer would reveal something of.
    pub fn scopes(&self) -> BTreeSet<Scope> {
        self.leaves().iter().flat_map(|(_, leaf)| leaf.condition.scopes()).copied().collect()
    }

    /// Whether every leaf names its chain, so that it means the same whoever asks.
    pub fn names_its_chains(&self) -> bool {
        self.leaves().iter().all(|(_, leaf)| leaf.chain_id.is_some())
    }

    /// The answer, given that of each of its [`leaves`](Self::leaves). One that is not given is unknown.
    pub fn decide(&self, leaves: &[Answer]) -> Answer {
        self.0.decide(&mut leaves.iter().copied())
    }

    /// Whether some answers to the leaves that are `None` would make `answer`, which is yes or no, its own.
    pub fn could_be(&self, answer: Answer, leaves: &[Option<Answer>]) -> bool {
        self.0.could_be(answer == Answer::Yes, &mut leaves.iter().copied())
    }

    /// Its canonical form, in which every leaf that named no chain names `chain_id`.
    pub fn on_chain(&self, chain_id: ChainId) -> Self {
        let mut rule = self.clone();
        rule.0.fill_in(chain_id);
        rule
    }

    /// The Keccak-256 of the RFC 8785 JSON of [`on_chain`](Self::on_chain).
    pub fn hash(&self, chain_id: ChainId) -> B256 {
        keccak256(self.on_chain(chain_id).to_string())
    }
}

impl Node {
    fn collect<'a>(&'a self, pointer: String, leaves: &mut Vec<(String, &'a Leaf)>) {
        let (name, parts) = match self {
            Self::Leaf(leaf) => return leaves.push((pointer, leaf)),
            Self::Not(part) => return part.collect(pointer + "/not", leaves),
            Self::All(parts) => ("all", parts),
            Self::Any(parts) => ("any", parts),
        };
        for (index, part) in parts.iter().enumerate() {
            part.collect(format!("{pointer}/{name}/{index}"), leaves);
        }
    }

    fn decide(&self, leaves: &mut impl Iterator<Item = Answer>) -> Answer {
        match self {
            Self::Leaf(_) => leaves.next().unwrap_or(Answer::Unknown),
            Self::All(parts) => {
                parts.iter().map(|it| it.decide(leaves)).fold(Answer::Yes, Ord::min)
            }
            Self::Any(parts) => parts.iter().map(|it| it.decide(leaves)).fold(Answer::No, Ord::max),
            Self::Not(part) => match part.decide(leaves) {
                Answer::Yes => Answer::No,
                Answer::No => Answer::Yes,
                Answer::Unknown => Answer::Unknown,
            },
        }
    }

    fn could_be(&self, holds: bool, leaves: &mut impl Iterator<Item = Option<Answer>>) -> bool {
        let (needs_all, parts) = match self {
            Self::Leaf(_) => return leaves.next().flatten().is_none_or(|it| it == holds.into()),
            Self::Not(part) => return part.could_be(!holds, leaves),
            Self::All(parts) => (holds, parts),
            Self::Any(parts) => (!holds, parts),
        };
        let possible = parts.iter().filter(|part| part.could_be(holds, leaves)).count();
        if needs_all { possible == parts.len() } else { possible > 0 }
    }

    fn fill_in(&mut self, chain_id: ChainId) {
        match self {
            Self::Leaf(leaf) => leaf.chain_id = leaf.chain_id.or(Some(chain_id)),
            Self::Not(part) => part.fill_in(chain_id),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| part.fill_in(chain_id));
            }
        }
    }
}

/// RFC 8785 JSON.
impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&serde_json_canonicalizer::to_string(self).map_err(|_| fmt::Error)?)
    }
}

impl TryFrom<Value> for Rule {
    type Error = RuleError;

    fn try_from(value: Value) -> Result<Self, RuleError> {
        parse::rule(&value).map(Self)
    }
}

impl FromStr for Rule {
    type Err = RuleError;

    fn from_str(json: &str) -> Result<Self, RuleError> {
        let value = mcp3_input::json::parse(json.as_bytes());
        value.map_err(|error| RuleError::at("", error))?.try_into()
    }
}
