//! Blockscout: the hosted API, or an instance of one's own.

use std::{collections::BTreeMap, num::NonZeroU32, sync::Arc};

use alloy_primitives::{Address, B256, U256};
use async_trait::async_trait;
use futures::future::join_all;
use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use mcp3_net::Http;
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::value::RawValue;
use url::Url;

use super::{Finder, Found, Item, Page, Quest, candidates, pages};
use crate::{
    discovery::leads::{Candidate, Kind},
    error::SourceError,
    service::Service,
    source::governor::VOTE_SIGNATURES,
};

/// Of 50 entries each.
const MAX_PAGES: usize = 10;
/// The most logs of one answer.
const MAX_LOGS: usize = 1_000;
/// The free plan takes 5 requests in any second, over all chains.
const PACE: Quota = Quota::per_second(NonZeroU32::new(4).unwrap()).allow_burst(NonZeroU32::MIN);

pub(in crate::discovery) struct Blockscout {
    api: Service,
    pace: Option<Pace>,
}

/// The turns of all the chains that share one key.
#[derive(Clone)]
pub(in crate::discovery) struct Pace(Arc<DefaultDirectRateLimiter>);

impl Default for Pace {
    fn default() -> Self {
        Self(RateLimiter::direct(PACE).into())
    }
}

/// The parameters of the next page, as they were written: some are numbers that no integer holds.
type Cursor = BTreeMap<String, Box<RawValue>>;

#[derive(Deserialize)]
struct Holdings {
    items: Vec<Item<Holding>>,
    next_page_params: Option<Cursor>,
}

#[derive(Deserialize)]
struct Holding {
    token: Option<Token>,
    id: Option<String>,
}

#[derive(Deserialize)]
struct Token {
    address_hash: Option<Address>,
    /// The same, in older versions.
    address: Option<Address>,
    #[serde(rename = "type")]
    standard: Option<String>,
}

#[derive(Deserialize)]
struct Votes {
    /// Null for a refusal, whose HTTP status is 200 too.
    result: Option<Vec<Item<Vote>>>,
}

#[derive(Deserialize)]
struct Vote {
    address: Address,
}

#[async_trait]
impl Finder for Blockscout {
    fn name(&self) -> &'static str {
        "blockscout"
    }

    fn kinds(&self) -> &'static [Kind] {
        &[Kind::Tokens, Kind::Nfts, Kind::Governors]
    }

    async fn find(&self, quest: Quest<'_>) -> Found {
        let search = |&kind: &Kind| async move {
            match kind {
                Kind::Governors => {
                    pages(quest, kind, VOTE_SIGNATURES.len(), |next| self.votes(quest, next)).await
                }
                _ => pages(quest, kind, MAX_PAGES, |next| self.holdings(quest, kind, next)).await,
            }
        };
        let searches: Vec<_> = quest.kinds.iter().map(search).collect();
        join_all(searches).await.into_iter().collect()
    }
}

impl Blockscout {
    /// An instance that takes no key has no limit that we know of.
    pub(in crate::discovery) fn new(http: &Http, url: Url, key: Option<&str>, pace: &Pace) -> Self {
        Self { api: Service::with_bearer(http, root(url), key), pace: key.map(|_| pace.clone()) }
    }

    async fn get<T: DeserializeOwned>(
        &self,
        quest: Quest<'_>,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<T, SourceError> {
        if let Some(pace) = &self.pace {
            pace.0.until_ready().await;
        }
        quest.meter.add(1);
        self.api.json(&self.api.get(path, query).await?)
    }

    async fn holdings(
        &self,
        quest: Quest<'_>,
        kind: Kind,
        cursor: Option<Cursor>,
    ) -> Result<Page<Cursor>, SourceError> {
        let (list, standards) = match kind {
            Kind::Tokens => ("tokens", "ERC-20"),
            _ => ("nft", "ERC-721,ERC-1155"),
        };
        let members = cursor.iter().flatten().filter(|(name, _)| *name != "type");
        let members: Vec<_> = members.map(|(name, value)| (name.as_str(), text(value))).collect();
        let mut query = vec![("type", standards)];
        query.extend(members.iter().map(|(name, value)| (*name, value.as_str())));
        let path = format!("api/v2/addresses/{}/{list}", quest.account);
        let page: Holdings = self.get(quest, &path, &query).await?;
        let candidates = candidates(page.items, |item| item.candidate(kind));
        Ok(Page { candidates, next: page.next_page_params })
    }

    /// Each page is one kind of vote. One that is full has left some out, and so is followed by another.
    async fn votes(
        &self,
        quest: Quest<'_>,
        cursor: Option<(usize, bool)>,
    ) -> Result<Page<(usize, bool)>, SourceError> {
        let (index, was_full) = cursor.unwrap_or_default();
        let signature = VOTE_SIGNATURES.get(index).unwrap_or(&B256::ZERO).to_string();
        let voter = quest.account.into_word().to_string();
        let query = [
            ("module", "logs"),
            ("action", "getLogs"),
            ("fromBlock", "0"),
            ("toBlock", "latest"),
            ("topic0", &signature),
            ("topic1", &voter),
            ("topic0_1_opr", "and"),
        ];
        let votes = self.get::<Votes>(quest, "api", &query).await?.result;
        let votes = votes.ok_or_else(|| self.api.failure("it refuses to list logs".into()))?;
        let is_full = was_full || votes.len() >= MAX_LOGS;
        let next = (is_full || index + 1 < VOTE_SIGNATURES.len()).then_some((index + 1, is_full));
        Ok(Page { candidates: candidates(votes, |it| Some(Candidate::Governor(it.address))), next })
    }
}

impl Holding {
    fn candidate(&self, kind: Kind) -> Option<Candidate> {
        let token = self.token.as_ref()?;
        let contract = token.address_hash.or(token.address)?;
        match (kind, token.standard.as_deref()) {
            (Kind::Tokens, Some("ERC-721" | "ERC-1155")) => None,
            (Kind::Tokens, _) => Some(Candidate::Token(contract)),
            _ => Some(Candidate::Nft(contract, U256::from_str_radix(self.id.as_ref()?, 10).ok()?)),
        }
    }
}

/// A string without its quotes, and anything else as it was written.
fn text(value: &RawValue) -> String {
    serde_json::from_str(value.get()).unwrap_or_else(|_| value.get().into())
}

/// People paste the address of the API, and the paths here start above it.
fn root(mut url: Url) -> Url {
    let path = url.path().trim_end_matches('/');
    let above =
        path.strip_suffix("/api/v2").or(path.strip_suffix("/api")).unwrap_or(path).to_owned();
    url.set_path(&above);
    url
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_pages_parameters_go_back_as_they_came() {
        let page = r#"{"items": [], "next_page_params":
            {"fiat_value": null, "id": 7, "name": "a\u0026b", "value": 123456789012345678901234567890}}"#;
        let cursor = serde_json::from_str::<Holdings>(page).unwrap().next_page_params.unwrap();
        let texts: Vec<_> = cursor.values().map(|value| text(value)).collect();
        assert_eq!(texts, ["null", "7", "a&b", "123456789012345678901234567890"]);
    }

    #[test]
    fn the_api_may_be_named_by_any_of_its_usual_addresses() {
        for path in ["/1", "/1/", "/1/api", "/1/api/v2/"] {
            let url = format!("https://index.example{path}").parse().unwrap();
            assert_eq!(root(url).path(), "/1");
        }
    }
}
