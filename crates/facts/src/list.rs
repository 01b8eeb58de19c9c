//! A list that may lack entries.

use std::borrow::Cow;

use merge::Merge;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser::Error as _};

/// The most that one list may weigh, so that no account can push its MCO past the limit of 1 MiB.
pub(crate) const MAX_BYTES: usize = 160 << 10;

/// Entries that are each true, and what is known about the rest. In JSON a list with no entries is
/// written only if it is whole, so `[]` always means "none".
#[derive(Debug, Clone, PartialEq)]
pub struct List<T> {
    entries: Vec<T>,
    extent: Extent,
}

/// In the order in which one outweighs another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Extent {
    NotAsked,
    Whole,
    Partial,
}

impl<T> Default for List<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), extent: Extent::NotAsked }
    }
}

impl<T> List<T> {
    /// All that there are.
    pub fn whole(entries: Vec<T>) -> Self {
        Self { entries, extent: Extent::Whole }
    }

    /// Says that there may be more.
    pub fn doubt(&mut self) {
        self.extent = Extent::Partial;
    }

    /// The entries that are known. Unless it [is whole](Self::is_whole), there may be others.
    pub fn entries(&self) -> &[T] {
        &self.entries
    }

    /// The same, to be changed.
    pub fn entries_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }

    /// Adds an entry, and leaves what is known about the rest as it is.
    pub fn push(&mut self, entry: T) {
        self.entries.push(entry);
    }

    /// Whether there are no others. A list that was read from JSON claims this only when it is empty:
    /// for any other, see its section's [`Gaps`](crate::Gaps).
    pub fn is_whole(&self) -> bool {
        self.extent == Extent::Whole
    }

    /// Whether it says nothing at all.
    pub fn is_unknown(&self) -> bool {
        self.entries.is_empty() && !self.is_whole()
    }

    /// Drops the entries that have ceased to be true.
    pub fn retain(&mut self, is_true: impl FnMut(&T) -> bool) {
        self.entries.retain(is_true);
    }

    /// The same list, with each entry changed.
    pub fn map<U>(self, change: impl FnMut(T) -> U) -> List<U> {
        List { entries: self.entries.into_iter().map(change).collect(), extent: self.extent }
    }

    pub(crate) fn sort_by_key<K: Ord>(&mut self, key: impl FnMut(&T) -> K) {
        self.entries.sort_by_key(key);
    }
}

impl<T: Serialize> List<T> {
    /// What its entries weigh as JSON.
    pub(crate) fn bytes(&self) -> usize {
        self.entries.iter().map(bytes_of).sum()
    }

    /// Cuts it to `most` entries and to `most_bytes`. Returns whether anything was lost.
    pub(crate) fn cut(&mut self, most: usize, most_bytes: usize) -> bool {
        let mut bytes = 0;
        let fits = |entry: &&T| {
            bytes += bytes_of(entry);
            bytes <= most_bytes
        };
        let kept = self.entries.iter().take(most).take_while(fits).count();
        let is_cut = kept < self.entries.len();
        if is_cut {
            self.entries.truncate(kept);
            self.doubt();
        }
        is_cut
    }
}

fn bytes_of(entry: &impl Serialize) -> usize {
    serde_json::to_vec(entry).map_or(0, |json| json.len())
}

impl<T> Merge for List<T> {
    fn merge(&mut self, other: Self) {
        self.entries.extend(other.entries);
        self.extent = self.extent.max(other.extent);
    }
}

impl<T: Serialize> Serialize for List<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.is_unknown() {
            return Err(S::Error::custom("an unknown list must be left out"));
        }
        self.entries.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for List<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let entries = Vec::deserialize(deserializer)?;
        let extent = if entries.is_empty() { Extent::Whole } else { Extent::Partial };
        Ok(Self { entries, extent })
    }
}

impl<T: JsonSchema> JsonSchema for List<T> {
    fn schema_name() -> Cow<'static, str> {
        Vec::<T>::schema_name()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        Vec::<T>::json_schema(generator)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn list(entries: Vec<u8>, is_whole: bool) -> List<u8> {
        let mut list = List::whole(entries);
        if !is_whole {
            list.doubt();
        }
        list
    }

    #[test]
    fn a_list_that_is_cut_is_no_longer_whole() {
        let mut list = List::whole(vec![1, 2, 3]);
        assert!(!list.cut(3, MAX_BYTES) && list.is_whole());
        assert!(list.cut(2, MAX_BYTES) && !list.is_whole());
        assert_eq!(list.entries(), [1, 2]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn none_is_written_only_if_every_source_said_none(parts in prop::collection::vec((prop::collection::vec(any::<u8>(), 0..2), any::<bool>()), 0..4)) {
            let mut merged = List::default();
            for (entries, is_whole) in parts.clone() {
                merged.merge(list(entries, is_whole));
            }
            let all_said_none = !parts.is_empty() && parts.iter().all(|(entries, is_whole)| entries.is_empty() && *is_whole);
            prop_assert_eq!(serde_json::to_string(&merged).is_ok_and(|json| json == "[]"), all_said_none);
        }
    }
}
