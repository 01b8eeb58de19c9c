//! The one trait for what suggests candidates, and a file for each finder behind it.

pub(super) mod alchemy;
pub(super) mod blockscout;
pub(super) mod easscan;
pub(super) mod logs;

use alloy_primitives::Address;
use async_trait::async_trait;
use mcp3_facts::FoundBy;
use mcp3_net::rpc::{Meter, Rpc};
use serde::{Deserialize, Deserializer, de::DeserializeOwned};
use serde_json::value::RawValue;
use tokio::time::{Instant, timeout_at};

use super::{
    leads::{Candidate, Kind, Leads},
    record::{Reach, Record},
};
use crate::{error::SourceError, view::View};

#[async_trait]
pub(super) trait Finder: Send + Sync {
    /// How a section names it.
    fn name(&self) -> &'static str;

    /// What it can search for.
    fn kinds(&self) -> &'static [Kind];

    /// Whether it is somebody's index, whose answer is reused for a while.
    fn is_index(&self) -> bool {
        true
    }

    /// Returns by `quest.until`, with whatever it has by then. It says nothing of a kind that this
    /// chain's nodes turn out not to offer.
    async fn find(&self, quest: Quest<'_>) -> Found;
}

/// What a finder is asked.
#[derive(Clone, Copy)]
pub(super) struct Quest<'a> {
    pub(super) account: Address,
    pub(super) kinds: &'a [Kind],
    pub(super) record: &'a Record,
    pub(super) view: &'a View,
    /// Its calls are counted on `meter`, and so must be any others.
    pub(super) rpc: &'a Rpc,
    pub(super) meter: &'a Meter,
    pub(super) until: Instant,
}

impl Quest<'_> {
    async fn in_time<T, E: Into<SourceError>>(
        self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, SourceError> {
        match timeout_at(self.until, work).await {
            Ok(outcome) => outcome.map_err(Into::into),
            Err(_) => Err("no answer in time".into()),
        }
    }
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) leads: Leads,
    pub(super) searched: Vec<(Kind, Reach)>,
    pub(super) failed: Vec<(Kind, SourceError)>,
}

impl Found {
    fn failure(kinds: &[Kind], error: &SourceError) -> Self {
        Self {
            failed: kinds.iter().map(|&kind| (kind, error.clone())).collect(),
            ..Self::default()
        }
    }
}

impl FromIterator<Self> for Found {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut whole = Self::default();
        for part in parts {
            whole.leads.append(part.leads);
            whole.searched.extend(part.searched);
            whole.failed.extend(part.failed);
        }
        whole
    }
}

/// One answer of an index.
struct Page<Cursor> {
    candidates: Vec<Item<Candidate>>,
    next: Option<Cursor>,
}

/// One entry of an index's list. One that cannot be read does not spoil the others.
enum Item<T> {
    Read(T),
    Unreadable,
}

impl<'de, T: DeserializeOwned> Deserialize<'de> for Item<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Box::<RawValue>::deserialize(deserializer)?;
        Ok(serde_json::from_str(text.get()).map_or(Self::Unreadable, Self::Read))
    }
}

/// What `candidate` makes of each item. It passes over one that is of no interest.
fn candidates<T>(
    items: Vec<Item<T>>,
    candidate: impl Fn(T) -> Option<Candidate>,
) -> Vec<Item<Candidate>> {
    let convert = |item| match item {
        Item::Read(item) => candidate(item).map(Item::Read),
        Item::Unreadable => Some(Item::Unreadable),
    };
    items.into_iter().filter_map(convert).collect()
}

/// Reads an index from its first page, until it ends, fails, or has given `most` pages.
async fn pages<Cursor, F>(
    quest: Quest<'_>,
    kind: Kind,
    most: usize,
    page: impl Fn(Option<Cursor>) -> F,
) -> Found
where
    F: Future<Output = Result<Page<Cursor>, SourceError>>,
{
    let mut found = Found::default();
    let mut reach = Reach::Part;
    let mut is_all_read = true;
    let mut cursor = None;
    for number in 0..most {
        let Page { candidates, next } = match quest.in_time(page(cursor.take())).await {
            Ok(page) => page,
            Err(error) if number == 0 => return Found::failure(&[kind], &error),
            Err(error) => {
                tracing::debug!("an index has stopped after {number} pages: {error}");
                break;
            }
        };
        for item in candidates {
            match item {
                Item::Read(candidate) => found.leads.suggest(candidate, FoundBy::Index),
                Item::Unreadable => is_all_read = false,
            }
        }
        cursor = next;
        if cursor.is_none() {
            reach = if is_all_read { Reach::All } else { Reach::Part };
            break;
        }
    }
    found.searched.push((kind, reach));
    found
}
