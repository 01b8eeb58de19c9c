//! Each source of context, tried on an account that nobody owns.

use anyhow::Result;
use mcp3_indexer::unix_now;
use mcp3_sources::{Chain, Diagnosis};
use mcp3_store::Store;

use super::{
    costs,
    nodes::QUOTA_FIX,
    report::{Report, Status},
    tokens::{Mistake, mistaken_tokens},
};
use crate::settings::{Config, Connected};

pub(super) async fn check(
    config: &Config,
    connected: &[Connected<'_>],
    chains: &[Chain],
    store: &Store,
    report: &mut Report,
) -> Result<()> {
    let options = config.source_options(chains.first().map(Chain::id))?;
    let sources = config.sources(chains, store, options)?;
    for (list, loaded) in sources.load_token_lists().await {
        match loaded {
            Ok(0) => report.note(
                Status::Warn,
                list,
                "it has no token on this chain",
                "use a list for this chain",
            ),
            loaded => report.check(
                list,
                loaded.map(|count| format!("{count} tokens")),
                "check the entry of token_lists",
            ),
        }
    }
    config.gateway_options()?;
    for group in config.group_rules(chains)? {
        report.check(
            format_args!("group {}", group.name()),
            group.probe(&sources).await,
            "check its contract's address",
        );
    }
    for (index, chain) in sources.chains().iter().enumerate() {
        for Diagnosis { name, problem, lagging, partial, .. } in
            sources.diagnose(chain, unix_now()).await
        {
            let source = name.split(':').next().unwrap_or_default();
            let of_chain = !matches!(source, "snapshot" | "lens" | "farcaster" | "mettle");
            let advice;
            let (status, fix) = match (&problem, source) {
                // The first is reported with its list, and the second only reads the database.
                (_, "token_list" | "mettle") => continue,
                _ if !of_chain && index > 0 => continue,
                (None, _) => (Status::Ok, ""),
                _ if partial => {
                    advice =
                        costs::fix_for_partial(config, &connected[index], chain, source, store)
                            .await?;
                    (Status::Warn, advice.as_str())
                }
                _ if lagging => (
                    Status::Warn,
                    "see its line \"index of\" below, which says whether it will catch up",
                ),
                (Some(problem), _) if of_chain && problem.contains("is limiting our requests") => {
                    (Status::Fail, QUOTA_FIX)
                }
                (Some(problem), _) if of_chain && problem.contains(" is stale: ") => {
                    (Status::Fail, "see the node's line above")
                }
                (_, "erc20")
                    if !chain.tokens.iter().any(|token| name.ends_with(&token.to_string()))
                        && name != source =>
                {
                    (Status::Warn, "a token list names it; every MCO will list it as unavailable")
                }
                (_, source) => (Status::Fail, fix_for(source)),
            };
            let name =
                if of_chain { format!("{name} on chain {}", chain.id()) } else { name.clone() };
            report.note(status, name, problem.as_deref().unwrap_or("answers"), fix);
        }
        // A node that is down has its own line.
        for Mistake { token, is, fix } in mistaken_tokens(chain).await.unwrap_or_default() {
            report.note(Status::Fail, format!("token {token} on chain {}", chain.id()), is, fix);
        }
        for Diagnosis { name, problem, .. } in sources.diagnose_indexes(chain).await {
            let status = if problem.is_some() { Status::Warn } else { Status::Ok };
            let detail = problem.as_deref().unwrap_or("answers");
            report.note(status, format!("{name} on chain {}", chain.id()), detail, fix_for(&name));
        }
    }
    Ok(())
}

fn fix_for(source: &str) -> &'static str {
    match source {
        "erc20" => "check the address under tokens",
        "nft" => "check the address under nfts",
        "governor" => "check the address under governors; it is the governor's, not its token's",
        "ens" => "check ens_registry and ens_universal_resolver",
        "eas" => "check eas; it is the EAS contract, not its SchemaRegistry",
        "snapshot" => "check snapshot_hub and MCP3_SNAPSHOT_KEY, or add it to disabled_sources",
        "lens" => "check lens_api, or add it to disabled_sources",
        "farcaster" => "check farcaster_id_registry, farcaster_hub and MCP3_NEYNAR_KEY",
        "alchemy" => "check the node's plan, or add it to disabled_sources",
        "blockscout" => "check blockscout_api and MCP3_BLOCKSCOUT_KEY",
        "easscan" => "check easscan_api; it ends in /graphql",
        _ => "use a node that is in sync, and whose eth_call runs creation code",
    }
}
