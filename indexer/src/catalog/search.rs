//! Listing schemas, a page at a time.

use std::cmp::Reverse;

use alloy_primitives::Address;
use futures::future::join_all;
use mcp3_dmcp::Status;
use mcp3_input::address::checksummed;
use mcp3_store::{Filter, Position};
use schemars::JsonSchema;
use serde::Serialize;

use super::{
    Catalog, CatalogError, PATIENCE, Record, Selection,
    ranking::{Query, Word},
};
use crate::{health::Progress, vouch::Effort};

const DEFAULT_LIMIT: u32 = 50;
/// Of the other records, only what is remembered of their publishers is shown.
const CHECKED_ON_A_PAGE: usize = 10;
const MAX_LIMIT: u32 = 500;
/// So many matches are ranked together, the oldest first. Later pages go on to the next ones.
const RANKED_TOGETHER: u32 = 1000;
const MAX_TERMS: usize = 8;
const MAX_TERM_BYTES: usize = 128;

/// Which schemas to list. One must pass every part.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Search {
    /// Words to find in the id, title, description or tags, in any letter case and form.
    pub text: String,
    /// Tags that it must have.
    pub tags: Vec<String>,
    /// Its publisher.
    pub publisher: Option<Address>,
    /// The status of its content.
    pub status: Option<Status>,
    /// The registries to search.
    pub selection: Selection,
    /// The size of the page: 50 by default, 500 at most.
    pub limit: Option<u32>,
    /// The `next` of the page before.
    pub cursor: Option<String>,
}

/// The best matches first, and otherwise by registry and oldest first. New ones never shift a page.
#[derive(Debug, Clone, Default, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Page {
    /// The records, without their documents.
    pub schemas: Vec<Record>,
    /// The cursor of the next page, if there is one.
    pub next: Option<String>,
    /// Whether no schema has all of the words, so that these have only some.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub partial: bool,
    /// Blocks whose logs no node would give. Their schemas resolve by id, and are not listed.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<Missing>,
    /// For each registry whose index is not at the head, how far it is. Newer schemas may be lacking.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub behind: Vec<String>,
}

/// Blocks of one registry that a listing may lack.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Missing {
    /// The registry's chain.
    pub chain_id: u64,
    /// The registry's address.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "mcp3_input::schema::AddressText")]
    pub registry: Address,
    /// The first such block.
    pub from_block: u64,
    /// The last.
    pub to_block: u64,
}

/// Where a schema is: the index of its registry, its block and its log.
type Place = (usize, u64, u64);

/// Where a page has ended.
#[derive(Clone, Copy, Default)]
struct Cursor {
    /// The matches that are being ranked come after this.
    after: Option<Place>,
    /// The last of them that was given.
    last: Option<(Reverse<u32>, Place)>,
    is_partial: bool,
}

impl Catalog {
    /// One page of the schemas that `search` describes.
    pub async fn search(&self, search: &Search) -> Result<Page, CatalogError> {
        let limit = search.limit.unwrap_or(DEFAULT_LIMIT);
        if !(1..=MAX_LIMIT).contains(&limit) {
            return Err(CatalogError::BadSearch("`limit` is a number from 1 to 500"));
        }
        let bad_cursor = CatalogError::BadSearch("`cursor` must be the `next` of an earlier page");
        let cursor = search.cursor.as_deref().map(Cursor::parse);
        let cursor = cursor.unwrap_or(Some(Cursor::default())).ok_or(bad_cursor)?;
        let query = Query::new(&search.text);
        self.allowlist.refresh(&self.vouchers, PATIENCE).await;

        let page = self.page(search, &query, limit, cursor).await?;
        let is_nothing = page.schemas.is_empty() && page.next.is_none() && search.cursor.is_none();
        if is_nothing && query.words.len() > 1 && query.words.iter().any(Word::can_stand_alone) {
            return self.page(search, &query, limit, Cursor { is_partial: true, ..cursor }).await;
        }
        Ok(page)
    }

    async fn page(
        &self,
        search: &Search,
        query: &Query,
        limit: u32,
        cursor: Cursor,
    ) -> Result<Page, CatalogError> {
        let is_ranked = !query.words.is_empty();
        let together = if is_ranked { RANKED_TOGETHER } else { limit };
        let filter = self.filter(search, query, cursor.is_partial)?;
        let mut page = Page::default();
        // One more than fits shows whether there are others.
        let mut matches =
            self.matches(search.selection, &filter, cursor.after, together + 1, &mut page).await?;
        let has_others = matches.len() > together as usize;
        matches.truncate(together as usize);
        let end = matches.last().map(|&(place, _)| place).filter(|_| has_others);

        let rank = |(place, record): (Place, Record)| {
            let score = if is_ranked { query.score(&record, cursor.is_partial)? } else { 0 };
            Some(((Reverse(score), place), record))
        };
        let mut ranked: Vec<_> = matches.into_iter().filter_map(rank).collect();
        ranked.retain(|&(key, _)| Some(key) > cursor.last);
        ranked.sort_by_key(|&(key, _)| key);
        let next = if ranked.len() > limit as usize {
            ranked.truncate(limit as usize);
            Some(Cursor { last: ranked.last().map(|&(key, _)| key), ..cursor })
        } else {
            end.map(|end| Cursor { after: Some(end), last: None, ..cursor })
        };
        page.next = next.map(Cursor::write);
        page.partial = cursor.is_partial && !ranked.is_empty();
        page.schemas = ranked.into_iter().map(|(_, record)| record).collect();
        page.behind.extend(self.allowlist.doubt());
        let vouch = |(place, record)| {
            let is_checked = place < CHECKED_ON_A_PAGE;
            self.vouch(
                record,
                if is_checked { Effort::Limited(PATIENCE / 2) } else { Effort::None },
            )
        };
        join_all(page.schemas.iter_mut().enumerate().map(vouch).collect::<Vec<_>>()).await;
        Ok(page)
    }

    /// Up to `most` that pass `filter`, by registry and oldest first. What the index lacks is noted in `page`.
    async fn matches(
        &self,
        selection: Selection,
        filter: &Filter,
        after: Option<Place>,
        most: u32,
        page: &mut Page,
    ) -> Result<Vec<(Place, Record)>, CatalogError> {
        let mut found = Vec::new();
        let first = after.map_or(0, |(index, ..)| index);
        for (index, registry) in self.selected(selection)?.into_iter().enumerate().skip(first) {
            let wanted = most - found.len() as u32;
            if wanted == 0 {
                break;
            }
            self.read_logs(registry).await?;
            let progress = Progress::read(self.store(), registry.into()).await?;
            if !self.direct && !progress.is_current() {
                page.behind.push(format!("registry {registry}: {progress}"));
            }
            page.missing.extend(progress.gap.map(|gap| Missing {
                chain_id: registry.chain_id,
                registry: registry.address,
                from_block: *gap.start(),
                to_block: *gap.end(),
            }));
            let after = after.filter(|_| index == first);
            let after =
                after.map(|(_, block_number, log_index)| Position { block_number, log_index });
            let listed = self.store().list(registry.into(), filter, after, wanted).await?;
            found.extend(listed.into_iter().map(|listed| {
                let place = (index, listed.position.block_number, listed.position.log_index);
                (place, Record::indexed(registry, listed, &self.allowlist))
            }));
        }
        Ok(found)
    }

    fn filter(
        &self,
        search: &Search,
        query: &Query,
        is_partial: bool,
    ) -> Result<Filter, CatalogError> {
        let mut filter = Filter::default();
        filter.words = query.words.iter().map(Word::root).collect();
        filter.tags = search.tags.iter().map(|tag| tag.trim().into()).collect();
        let terms = [&filter.words, &filter.tags];
        if terms.iter().any(|terms| {
            terms.len() > MAX_TERMS || terms.iter().any(|term| term.len() > MAX_TERM_BYTES)
        }) {
            return Err(CatalogError::BadSearch(
                "a search has at most 8 words and 8 tags, each of at most 128 bytes",
            ));
        }
        if is_partial {
            filter.words.clear();
            let words = query.words.iter().filter(|word| word.can_stand_alone());
            filter.any_words = words.map(Word::root).collect();
        }
        filter.status = search.status;
        filter.publishers = match search.publisher {
            Some(publisher) => {
                Some(Vec::from_iter(self.allowlist.admits(publisher).then_some(publisher)))
            }
            None => self.allowlist.only(),
        };
        Ok(filter)
    }
}

impl Cursor {
    /// Up to three parts with dots between: `after`, `last` and the word `partial`.
    fn write(self) -> String {
        let place = |(index, block, log): Place| format!("{index}-{block}-{log}");
        let after = self.after.map(place).unwrap_or_default();
        let last = self.last.map(|(Reverse(score), at)| format!("{score}-{}", place(at)));
        let partial = if self.is_partial { "partial" } else { "" };
        format!("{after}.{}.{partial}", last.unwrap_or_default()).trim_end_matches('.').into()
    }

    fn parse(text: &str) -> Option<Self> {
        let place = |text: &str| {
            let [index, block, log] = text.split('-').collect::<Vec<_>>()[..] else { return None };
            Some((index.parse().ok()?, block.parse().ok()?, log.parse().ok()?))
        };
        let mut parts = text.split('.');
        let mut cursor = Self::default();
        if let Some(after) = parts.next().filter(|part| !part.is_empty()) {
            cursor.after = Some(place(after)?);
        }
        if let Some(last) = parts.next().filter(|part| !part.is_empty()) {
            let (score, at) = last.split_once('-')?;
            cursor.last = Some((Reverse(score.parse().ok()?), place(at)?));
        }
        cursor.is_partial = parts.next().is_some();
        Some(cursor).filter(|cursor| !text.is_empty() && cursor.write() == text)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_cursor_is_read_as_it_was_written(after: Option<Place>, last: Option<(u32, Place)>, is_partial: bool) {
            prop_assume!(after.is_some() || last.is_some());
            let last = last.map(|(score, place)| (Reverse(score), place));
            let read = Cursor::parse(&Cursor { after, last, is_partial }.write()).unwrap();
            prop_assert_eq!((read.after, read.last, read.is_partial), (after, last, is_partial));
        }
    }
}
