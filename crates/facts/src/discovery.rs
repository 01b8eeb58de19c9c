//! How a section's unlisted entries were searched for.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How the gateway searched for contracts that nobody had named. Every entry is confirmed on chain, so
/// a finder can cause an omission and nothing worse.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Discovery {
    /// Whether the account's own logs were read from the chain's first block, and all that they
    /// mention was looked at. An index's word does not count for this.
    pub whole_history: bool,
    /// Each finder that was asked.
    pub finders: Vec<FinderReport>,
    /// How many of the contracts that they suggested would not say what the account has. Most are spam.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[schemars(with = "u64")]
    pub unanswered: Option<u64>,
}

impl Discovery {
    /// The search that `finders` have made.
    pub fn new(whole_history: bool, finders: Vec<FinderReport>) -> Self {
        Self { whole_history, finders, unanswered: None }
    }
}

/// What became of asking one finder.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct FinderReport {
    /// logs, alchemy, blockscout or easscan.
    pub name: String,
    /// How much it has answered.
    pub answered: Answered,
    /// The oldest block that the logs were read from, where that is not the first.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from_block: Option<u64>,
}

impl FinderReport {
    /// A report with no block.
    pub fn new(name: &str, answered: Answered) -> Self {
        Self { name: name.into(), answered, from_block: None }
    }
}

/// How much a finder has answered.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Answered {
    /// All that it has.
    All,
    /// Some of it.
    Part,
    /// Nothing: it has failed, or the node refuses such a search.
    Nothing,
}
