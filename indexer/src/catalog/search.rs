//! Listing schemas, a page at a time.

use alloy_primitives::Address;
use mcp3_dmcp::Status;
use mcp3_store::{Filter, Position};
use schemars::JsonSchema;
use serde::Serialize;

use super::{Catalog, CatalogError, Record, Selection};

const DEFAULT_LIMIT: u32 = 50;
const MAX_LIMIT: u32 = 500;
const MAX_TERMS: usize = 8;
const MAX_TERM_BYTES: usize = 128;

/// Which schemas to list. One must pass every part.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Search {
    /// Words that are each in the id, title, description or tags, in any letter case.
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

/// Schemas by registry and then oldest first, so that new ones never shift a page.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Page {
    /// The records, without their documents.
    pub schemas: Vec<Record>,
    /// The cursor of the next page, if there is one.
    pub next: Option<String>,
}

impl Catalog {
    /// One page of the schemas that `search` describes.
    pub async fn search(&self, search: &Search) -> Result<Page, CatalogError> {
        let limit = search.limit.unwrap_or(DEFAULT_LIMIT);
        if !(1..=MAX_LIMIT).contains(&limit) {
            return Err(CatalogError::BadSearch("`limit` is a number from 1 to 500"));
        }
        let filter = self.filter(search)?;
        let start = search.cursor.as_deref().map(|cursor| {
            parse_cursor(cursor)
                .ok_or(CatalogError::BadSearch("`cursor` must be the `next` of an earlier page"))
        });
        let start = start.transpose()?;

        let mut found = Vec::new();
        for (index, registry) in self
            .selected(search.selection)?
            .into_iter()
            .enumerate()
            .skip(start.map_or(0, |(index, _)| index))
        {
            // One more than fits shows whether there is a next page.
            let wanted = limit + 1 - found.len() as u32;
            if wanted == 0 {
                break;
            }
            self.read_logs(registry).await?;
            let after = start.filter(|&(first, _)| first == index).map(|(_, position)| position);
            let listed = self.store().list(registry.into(), &filter, after, wanted).await?;
            found.extend(listed.into_iter().map(|listed| {
                (index, listed.position, Record::indexed(registry, listed, &self.allowlist))
            }));
        }
        let more = !found.split_off(found.len().min(limit as usize)).is_empty();
        let next = found
            .last()
            .filter(|_| more)
            .map(|(index, at, _)| format!("{index}-{}-{}", at.block_number, at.log_index));
        Ok(Page { schemas: found.into_iter().map(|(.., record)| record).collect(), next })
    }

    fn filter(&self, search: &Search) -> Result<Filter, CatalogError> {
        let mut filter = Filter::default();
        filter.words = search.text.split_whitespace().map(Into::into).collect();
        filter.tags = search.tags.iter().map(|tag| tag.trim().into()).collect();
        let terms = [&filter.words, &filter.tags];
        if terms.iter().any(|terms| {
            terms.len() > MAX_TERMS || terms.iter().any(|term| term.len() > MAX_TERM_BYTES)
        }) {
            return Err(CatalogError::BadSearch(
                "a search has at most 8 words and 8 tags, each of at most 128 bytes",
            ));
        }
        filter.status = search.status;
        filter.publishers = match search.publisher {
            Some(publisher) => {
                Some(Vec::from_iter(self.allowlist.admits(publisher).then_some(publisher)))
            }
            None => self.allowlist.only().map(Into::into),
        };
        Ok(filter)
    }
}

fn parse_cursor(cursor: &str) -> Option<(usize, Position)> {
    let [index, block_number, log_index] = cursor.split('-').collect::<Vec<_>>()[..] else {
        return None;
    };
    Some((
        index.parse().ok()?,
        Position { block_number: block_number.parse().ok()?, log_index: log_index.parse().ok()? },
    ))
}
