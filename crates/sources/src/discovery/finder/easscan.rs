//! easscan, the index of the Ethereum Attestation Service.

use alloy_primitives::{Address, B256};
use async_trait::async_trait;
use mcp3_net::Http;
use serde::Deserialize;
use serde_json::json;
use url::Url;

use super::{Finder, Found, Item, Page, Quest, candidates, pages};
use crate::{
    discovery::leads::{Candidate, Kind},
    error::SourceError,
    service::Service,
};

/// Twice as many as a section lists, since some will have expired.
const TAKE: usize = 100;

pub(in crate::discovery) struct Easscan {
    api: Service,
    query: String,
}

#[derive(Deserialize)]
struct Answer {
    attestations: Vec<Item<Attestation>>,
}

#[derive(Deserialize)]
struct Attestation {
    id: B256,
}

impl Easscan {
    /// With `attesters`, it asks only for theirs, so that strangers' cannot fill the page.
    pub(in crate::discovery) fn new(http: &Http, url: Url, attesters: &[Address]) -> Self {
        // It compares addresses as text, with their checksums.
        let attesters: Vec<_> = attesters.iter().map(Address::to_string).collect();
        let by = match attesters.is_empty() {
            true => String::new(),
            false => format!(", attester: {{in: {}}}", json!(attesters)),
        };
        let query = format!(
            "query($who: String!) {{ attestations(take: {TAKE}, skip: 0, orderBy: [{{time: desc}}], \
             where: {{recipient: {{equals: $who}}, revoked: {{equals: false}}, \
             isOffchain: {{equals: false}}{by}}}) {{ id }} }}"
        );
        Self { api: Service::new(http, url, None), query }
    }

    async fn newest(&self, quest: Quest<'_>) -> Result<Page<()>, SourceError> {
        quest.meter.add(1);
        let variables = json!({ "who": quest.account.to_string() });
        let Answer { attestations } = self.api.graphql(&self.query, variables).await?;
        let next = (attestations.len() >= TAKE).then_some(());
        Ok(Page {
            candidates: candidates(attestations, |it| Some(Candidate::Attestation(it.id))),
            next,
        })
    }
}

#[async_trait]
impl Finder for Easscan {
    fn name(&self) -> &'static str {
        "easscan"
    }

    fn kinds(&self) -> &'static [Kind] {
        &[Kind::Attestations]
    }

    async fn find(&self, quest: Quest<'_>) -> Found {
        pages(quest, Kind::Attestations, 1, |_| self.newest(quest)).await
    }
}
