//! What a section admits that it may lack.

use std::collections::HashSet;

use merge::Merge;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{List, list::MAX_BYTES};

const MAX_UNAVAILABLE: usize = 100;

/// What a section may lack.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub struct Gaps {
    /// The lists of this section that were cut short.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub truncated: Vec<String>,
    /// Contracts whose newest events may be missing from the lists.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lagging: Vec<Lag>,
    /// Sources, or single contracts as source:address, that could not be read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unavailable: Vec<String>,
}

/// A contract whose logs are not known up to the section's block.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Lag {
    /// The source and the contract, as source:address.
    pub source: String,
    /// The last block that is covered, or null for none.
    pub indexed_to: Option<u64>,
}

impl Gaps {
    /// Whether everything that was asked for was read in full.
    pub fn is_empty(&self) -> bool {
        self.truncated.is_empty() && self.lagging.is_empty() && self.unavailable.is_empty()
    }

    /// Cuts the list `name` to `most` entries, and notes it if that, or a source, has cut it short.
    pub(crate) fn limit<T: Serialize>(&mut self, name: &str, list: &mut List<T>, most: usize) {
        self.limit_to(name, list, most, MAX_BYTES);
    }

    /// [`limit`](Self::limit), for a list that may weigh only `bytes`.
    pub(crate) fn limit_to<T: Serialize>(
        &mut self,
        name: &str,
        list: &mut List<T>,
        most: usize,
        bytes: usize,
    ) {
        if list.cut(most, bytes) {
            self.truncated.push(name.into());
        }
        if self.truncated.iter().any(|cut| cut == name) {
            list.doubt();
        }
    }

    pub(crate) fn tidy(&mut self) {
        let mut seen = HashSet::new();
        self.unavailable.retain(|name| seen.insert(name.clone()));
        if self.unavailable.len() > MAX_UNAVAILABLE {
            self.unavailable.truncate(MAX_UNAVAILABLE);
            self.truncated.push("unavailable".into());
        }
        self.truncated.sort_unstable();
        self.truncated.dedup();
    }
}

impl Merge for Gaps {
    fn merge(&mut self, other: Self) {
        self.truncated.extend(other.truncated);
        self.lagging.extend(other.lagging);
        self.unavailable.extend(other.unavailable);
    }
}
