//! Each node of a chain, and the chain's registries.

use anyhow::Result;
use indicatif::HumanCount;
use mcp3_dmcp::Registry;
use mcp3_indexer::{
    IndexError,
    follow::{look_up, try_range},
    unix_now,
};
use mcp3_net::{
    origin,
    rpc::{At, Fault, Rpc, Sighting, is_development_chain},
};
use mcp3_store::Store;
use url::Url;

use super::report::{Report, Status};
use crate::settings::{ChainConfig, Connected, outage};

/// On a chain that is not known to be steady, a head this old suggests a node that is still syncing.
const OLD_HEAD: u64 = 600;
/// Below this range, following a fast chain takes more than one query at each look.
const COMFORTABLE_RANGE: u64 = 400;
/// A node this many seconds of blocks behind another has stopped, or is syncing.
const FAR_BEHIND: u64 = 60;
pub(super) const QUOTA_FIX: &str = "the provider's quota or rate limit is used up; wait for it, raise the plan, or add another node";
const WIDEST_TRIED: u64 = 1_000_000;

/// Tries each node by itself, since failover would hide a bad one. Connects to those that answered.
pub(super) async fn check<'a>(
    chain: &'a ChainConfig,
    store: &Store,
    report: &mut Report,
) -> Option<Connected<'a>> {
    let mut chain_id = chain.chain_id;
    let mut working = Vec::new();
    if chain.rpc_urls.is_empty() {
        report.note(Status::Fail, "node", "none is configured", "pass --rpc-url");
    }
    for url in &chain.rpc_urls {
        let name = format!("node {}", origin(url));
        match try_node(chain, url, chain_id, store, report).await {
            Ok(rpc) => {
                chain_id = Some(rpc.chain_id());
                working.push((url.clone(), rpc));
            }
            Err(error) => {
                let fix = match outage(&error).map(|cause| &cause.fault) {
                    Some(Fault::RateLimited(_)) => QUOTA_FIX,
                    _ => "check the URL, its API key and its chain, or remove it",
                };
                report.note(Status::Fail, name, error, fix)
            }
        }
    }
    compare_heads(&working, report);
    let rpc = match working.len() {
        // It has learnt the node's limits.
        1 => working.remove(0).1,
        _ => {
            let urls: Vec<_> = working.into_iter().map(|(url, _)| url).collect();
            chain.limited(Rpc::connect(&urls, chain_id).await.ok()?)
        }
    };

    let mut found = Vec::new();
    for contract in chain.wanted_registries() {
        let registry = Registry { chain_id: rpc.chain_id(), address: contract.address };
        let name = format!("registry {registry}");
        let answer = look_up(&rpc, registry, "", At::Latest).await;
        found.extend(answer.is_ok().then_some(contract));
        match answer {
            Err(IndexError::NoRegistry(..)) if chain.registries.is_empty() => report.note(
                Status::Warn,
                name,
                "not deployed, so no schema will resolve",
                "deploy it with `mcp3 registry deploy`, or pass --registry",
            ),
            Err(IndexError::Rpc(error)) if matches!(error.fault, Fault::RateLimited(_)) => {
                report.note(Status::Fail, name, error, QUOTA_FIX)
            }
            answer => report.check(name, answer.map(|_| "answers"), "check --registry"),
        }
    }
    Some(chain.with_registries(rpc, found))
}

fn compare_heads(nodes: &[(Url, Rpc)], report: &mut Report) {
    let heads = nodes.iter().filter_map(|(url, rpc)| Some((url, rpc.newest_head()?)));
    let Some(newest) = heads.clone().map(|(_, head)| head).max() else { return };
    for (url, head) in heads {
        let blocks = newest.number.saturating_sub(head.number);
        if blocks > 128 || blocks > 0 && newest.timestamp - head.timestamp > FAR_BEHIND {
            let detail = format!("it is {} blocks behind another", HumanCount(blocks));
            let fix = "wait for the node to sync, or remove it";
            report.note(Status::Warn, format_args!("node {}", origin(url)), detail, fix);
        }
    }
}

async fn try_node(
    chain: &ChainConfig,
    url: &Url,
    chain_id: Option<u64>,
    store: &Store,
    report: &mut Report,
) -> Result<Rpc> {
    let name = &format!("node {}", origin(url));
    let rpc = chain.limited(Rpc::connect(std::slice::from_ref(url), chain_id).await?);
    let node = rpc.best();
    let id = rpc.chain_id();
    let seen = store.chain_state(id).await?;
    rpc.remember_head(Sighting { timestamp: seen.head_timestamp, number: seen.head_number });
    let head = node.header(At::Latest).await?;
    let mut note = |status, detail: String, fix: &str| {
        report.note(status, name, format_args!("chain {id}, {detail}"), fix)
    };

    let age = unix_now().saturating_sub(head.timestamp);
    let at = format!("at block {}", HumanCount(head.number));
    if let Err(error) = rpc.check_head(&node, &head).await {
        let detail = format!("and nothing will be signed from it: it {}", error.fault);
        note(Status::Fail, detail, "wait for the node to sync, or use another");
    } else if let Err(error) = try_range(&node, head.number, WIDEST_TRIED).await {
        note(Status::Fail, format!("no logs: {error}"), "use a node that serves eth_getLogs");
    } else if let Some(range) = node.log_range().filter(|&range| range < COMFORTABLE_RANGE) {
        note(
            Status::Warn,
            format!(
                "{at}; it lists logs for only {range} blocks at a time, so a backfill will be slow"
            ),
            "use a node that allows eth_getLogs over 1,000 blocks or more",
        );
    } else if age > OLD_HEAD && !is_development_chain(id) && chain.max_head_age.is_none() {
        note(
            Status::Warn,
            format!("{at}, which is {} minutes old", age / 60),
            "wait for the node to sync, or use another; max_head_age refuses such a head",
        );
    } else {
        let range = node.log_range().map(|it| format!("; logs in ranges of {}", HumanCount(it)));
        note(Status::Ok, at + &range.unwrap_or_default(), "");
    }
    Ok(rpc)
}
