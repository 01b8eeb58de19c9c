//! CCIP-Read (ERC-3668), with ENSIP-21's batches unpacked locally. A name's owner chooses the URLs,
//! so they go through the guarded client.

use std::time::Duration;

use alloy_primitives::{Address, Bytes, hex};
use alloy_sol_types::{SolCall, SolError, SolValue, sol};
use futures::future::try_join_all;
use mcp3_net::{
    Http, Limits, origin,
    rpc::{Fault, RpcError},
};
use serde_json::{Value, json};
use url::Url;

use crate::{error::SourceError, view::View};

pub(super) const LOCAL_BATCH: &str = "x-batch-gateway:true";

const LIMITS: Limits = Limits { deadline: Duration::from_secs(4), max_bytes: 1 << 20 };
const MAX_ROUNDS: usize = 6;
const MAX_URLS: usize = 4;
const MAX_BATCH: usize = 4;
/// Small enough that decoding cannot be made to take much memory.
const MAX_LOOKUP_BYTES: usize = 32 << 10;

sol! {
    error OffchainLookup(address sender, string[] urls, bytes callData, bytes4 callback, bytes extraData);

    struct Lookup {
        address sender;
        string[] urls;
        bytes data;
    }
    function query(Lookup[] lookups) returns (bool[] failures, bytes[] responses);
}

/// Calls `to` at the view's block, following its lookups. Gives what it returned or reverted with.
pub(super) async fn call(
    view: &View,
    http: &Http,
    to: Address,
    mut data: Vec<u8>,
) -> Result<Result<Bytes, Bytes>, SourceError> {
    for _ in 0..=MAX_ROUNDS {
        let revert = match view.call_alone(to, &data).await {
            Ok(output) => return Ok(Ok(output)),
            Err(RpcError { fault: Fault::Reverted { data, .. }, .. }) => data,
            Err(error) => return Err(error.into()),
        };
        if !revert.starts_with(&OffchainLookup::SELECTOR) {
            return Ok(Err(revert));
        }
        let lookup = (revert.len() <= MAX_LOOKUP_BYTES)
            .then(|| OffchainLookup::abi_decode(&revert).ok())
            .flatten();
        let lookup = lookup
            .filter(|lookup| lookup.sender == to)
            .ok_or("the resolver asked for a malformed off-chain lookup")?;
        let response = if lookup.urls.iter().any(|url| url == LOCAL_BATCH) {
            batch(http, &lookup.callData).await?
        } else {
            fetch(http, Lookup { sender: to, urls: lookup.urls, data: lookup.callData }).await?
        };
        data = [&lookup.callback[..], &(response, lookup.extraData).abi_encode_params()].concat();
    }
    Err(format!("the resolver asked for more than {MAX_ROUNDS} off-chain lookups").into())
}

/// A lookup that fails leaves the name unknown, so it is not reported back as part of the batch.
async fn batch(http: &Http, data: &[u8]) -> Result<Bytes, SourceError> {
    // Counted before decoding: thousands of lookups can all point at the same bytes.
    let count = data.get(36..68).map(alloy_primitives::U256::from_be_slice);
    let lookups = count
        .filter(|count| *count <= MAX_BATCH)
        .and_then(|_| queryCall::abi_decode_validate(data).ok());
    let lookups = lookups.ok_or("the resolver asked for a malformed batch of lookups")?.lookups;
    let responses =
        try_join_all(lookups.into_iter().take(MAX_BATCH).map(|lookup| fetch(http, lookup))).await?;
    Ok(queryCall::abi_encode_returns(&queryReturn {
        failures: vec![false; responses.len()],
        responses,
    })
    .into())
}

async fn fetch(http: &Http, Lookup { sender, urls, data }: Lookup) -> Result<Bytes, SourceError> {
    let (sender, mut failure) = (hex::encode_prefixed(sender), "it names no URL".to_owned());
    for template in urls.iter().take(MAX_URLS) {
        let filled =
            template.replacen("{sender}", &sender, 2).replacen("{data}", &data.to_string(), 2);
        let Some(url) =
            Url::parse(&filled).ok().filter(|url| matches!(url.scheme(), "http" | "https"))
        else {
            continue;
        };
        let host = origin(&url);
        let request = if template.contains("{data}") {
            http.get(url)
        } else {
            http.post_json(url, &json!({ "data": data, "sender": sender }))
        };
        match http.send(request, LIMITS).await {
            Ok(reply) if reply.status.is_success() => {
                let body: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
                match body["data"].as_str().and_then(|data| data.parse().ok()) {
                    Some(response) => return Ok(response),
                    None => failure = format!("{host} sent no `data`"),
                }
            }
            Ok(reply) => {
                failure = format!("{host} answered HTTP {}", reply.status.as_u16());
                if reply.status.is_client_error() {
                    break;
                }
            }
            Err(error) => failure = format!("{host}: {error}"),
        }
    }
    Err(format!("an off-chain lookup failed: {failure}").into())
}
