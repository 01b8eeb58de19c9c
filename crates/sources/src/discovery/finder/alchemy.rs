//! Alchemy's token methods, where one of the chain's nodes has them.

use std::{
    sync::{Mutex, PoisonError},
    time::Duration,
};

use alloy_primitives::{Address, U256};
use async_trait::async_trait;
use futures::future::join_all;
use mcp3_facts::Uint;
use mcp3_net::{
    Http,
    rpc::{Fault, Node, Request, Rpc},
};
use serde::Deserialize;
use serde_json::json;
use tokio::time::Instant;
use url::Url;

use super::{Finder, Found, Item, Page, Quest, candidates, pages};
use crate::{
    discovery::leads::{Candidate, Kind},
    error::SourceError,
    service::Service,
};

/// Of 100 entries each. The token method also lists every token that the account no longer has.
const MAX_TOKEN_PAGES: usize = 30;
const MAX_NFT_PAGES: usize = 5;
/// A page of NFTs costs 480 compute units, and a call 26.
const NFT_PAGE_CALLS: u64 = 18;
const PROBE_KEPT: Duration = Duration::from_secs(6 * 3600);

pub(in crate::discovery) struct Alchemy(Vec<Endpoint>);

/// A node that may be Alchemy's.
struct Endpoint {
    node: Node,
    nft_api: Option<Service>,
    /// Whether it has the token method, and until when that stands.
    offers: Mutex<Option<(bool, Instant)>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Balances {
    token_balances: Vec<Item<Balance>>,
    page_key: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Balance {
    contract_address: Address,
    /// Hex, which is sometimes only "0x".
    token_balance: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Nfts {
    owned_nfts: Vec<Item<OwnedNft>>,
    page_key: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct OwnedNft {
    contract_address: Option<Address>,
    /// Where the address is when metadata is sent.
    contract: Option<Contract>,
    token_id: Uint,
}

#[derive(Deserialize)]
struct Contract {
    address: Address,
}

impl Alchemy {
    pub(in crate::discovery) fn new(rpc: &Rpc, http: &Http) -> Self {
        let endpoint = |node: Node| {
            let nft_api = nft_api(node.secret_url()).map(|url| Service::new(http, url, None));
            Endpoint { node, nft_api, offers: Mutex::default() }
        };
        Self(rpc.nodes().into_iter().map(endpoint).collect())
    }
}

#[async_trait]
impl Finder for Alchemy {
    fn name(&self) -> &'static str {
        "alchemy"
    }

    fn kinds(&self) -> &'static [Kind] {
        &[Kind::Tokens, Kind::Nfts]
    }

    async fn find(&self, quest: Quest<'_>) -> Found {
        let mut outcome = Found::default();
        for node in quest.rpc.nodes() {
            let Some(endpoint) = self.0.iter().find(|it| it.node == node) else { continue };
            match quest.in_time(endpoint.has_token_method(&node)).await {
                Ok(true) => {
                    let searches: Vec<_> = quest
                        .kinds
                        .iter()
                        .map(|&kind| endpoint.search(quest, &node, kind))
                        .collect();
                    return join_all(searches).await.into_iter().collect();
                }
                Err(error) if endpoint.nft_api.is_some() => {
                    outcome = Found::failure(quest.kinds, &error);
                }
                _ => {}
            }
        }
        outcome
    }
}

impl Endpoint {
    /// It is tried on an account that nobody owns.
    async fn has_token_method(&self, node: &Node) -> Result<bool, SourceError> {
        let known = || self.offers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((offers, _)) = known().filter(|&(_, until)| Instant::now() < until) {
            return Ok(offers);
        }
        let probe = balances_request(Address::repeat_byte(0xee), None, 1);
        let offers = match node.call::<serde_json::Value>(probe).await {
            Ok(answer) => Balances::deserialize(answer).is_ok(),
            Err(error) if matches!(error.fault, Fault::Unreachable(_) | Fault::RateLimited(_)) => {
                return Err(error.into());
            }
            Err(_) => false,
        };
        *known() = Some((offers, Instant::now() + PROBE_KEPT));
        Ok(offers)
    }

    async fn search(&self, quest: Quest<'_>, node: &Node, kind: Kind) -> Found {
        match (kind, &self.nft_api) {
            (Kind::Tokens, _) => {
                pages(quest, kind, MAX_TOKEN_PAGES, |key| tokens(node, quest.account, key)).await
            }
            (_, Some(api)) => pages(quest, kind, MAX_NFT_PAGES, |key| nfts(api, quest, key)).await,
            (_, None) => Found::default(),
        }
    }
}

fn balances_request(account: Address, page_key: Option<String>, count: usize) -> Request {
    let mut options = json!({ "maxCount": count });
    if let Some(key) = page_key {
        options["pageKey"] = key.into();
    }
    Request::new("alchemy_getTokenBalances", json!([account, "erc20", options]))
}

async fn tokens(
    node: &Node,
    account: Address,
    page_key: Option<String>,
) -> Result<Page<String>, SourceError> {
    // An answer of another shape is the index's fault, and must not count against the node.
    let answer: serde_json::Value = node.call(balances_request(account, page_key, 100)).await?;
    let page =
        Balances::deserialize(answer).map_err(|_| "Alchemy's list of tokens cannot be read")?;
    let candidate = |balance: Balance| {
        let amount = balance.token_balance.and_then(|hex| hex.parse().ok());
        (amount != Some(U256::ZERO)).then_some(Candidate::Token(balance.contract_address))
    };
    Ok(Page { candidates: candidates(page.token_balances, candidate), next: page.page_key })
}

async fn nfts(
    api: &Service,
    quest: Quest<'_>,
    page_key: Option<String>,
) -> Result<Page<String>, SourceError> {
    let owner = quest.account.to_string();
    let mut query = vec![("owner", &*owner), ("withMetadata", "false"), ("pageSize", "100")];
    query.extend(page_key.as_deref().map(|key| ("pageKey", key)));
    quest.meter.add(NFT_PAGE_CALLS);
    let page: Nfts = api.json(&api.get("getNFTsForOwner", &query).await?)?;
    let candidate = |nft: OwnedNft| {
        let contract = nft.contract_address.or(nft.contract.map(|it| it.address))?;
        Some(Candidate::Nft(contract, nft.token_id.0))
    };
    Ok(Page { candidates: candidates(page.owned_nfts, candidate), next: page.page_key })
}

/// The NFT API that goes with a node at `…/v2/KEY`.
fn nft_api(node: &Url) -> Option<Url> {
    let (before, key) = node.path().trim_end_matches('/').rsplit_once('/')?;
    let mut api = node.clone();
    api.set_path(&format!("{}/nft/v3/{key}", before.strip_suffix("/v2")?));
    Some(api)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nft_api_is_on_the_nodes_own_host() {
        let api = |url: &str| nft_api(&url.parse().unwrap()).map(String::from);
        assert_eq!(api("https://node.example/v2/KEY/").unwrap(), "https://node.example/nft/v3/KEY");
        assert_eq!(api("https://node.example/v3/KEY"), None);
        assert_eq!(api("https://node.example/"), None);
    }
}
