//! Whether the bundled ids hold the bundled schemas, and whom the allowlist's names stand for.

use std::time::Duration;

use anyhow::Result;
use mcp3_dmcp::{Bundled, Registry};
use mcp3_indexer::catalog::Catalog;
use mcp3_store::Store;
use tokio::time::timeout;

use super::report::{Report, Status};
use crate::{
    commands::registry::{Plan, Taken},
    settings::{Config, Connected, Publisher},
};

const PATIENCE: Duration = Duration::from_secs(10);

pub(super) async fn check(
    config: &Config,
    chains: &[Connected<'_>],
    store: &Store,
    report: &mut Report,
) -> Result<()> {
    for chain in chains {
        for registry in chain.registries() {
            // A node that fails has been reported already.
            if let Ok(Ok(plan)) = timeout(PATIENCE, Plan::make(&chain.rpc, registry)).await {
                let catalog = Catalog::direct(
                    config.fetcher(store)?,
                    vec![registry],
                    vec![chain.rpc.clone()],
                );
                check_bundled(&plan, &catalog, registry, report).await;
            }
        }
    }
    let vouchers = config.vouchers_on(chains, store)?;
    for publisher in &config.allowed_publishers {
        let Publisher::Name(name) = publisher else { continue };
        let accounts = name.accounts(&vouchers, PATIENCE).await.and_then(|all| match all.len() {
            0 => Err("it names no publisher".into()),
            _ => Ok(all.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")),
        });
        let fix = "check the name, and a domain's /.well-known/dmcp.json";
        report.check(format_args!("allowlist {name}"), accounts, fix);
    }
    Ok(())
}

async fn check_bundled(plan: &Plan, catalog: &Catalog, registry: Registry, report: &mut Report) {
    let name = format!("bundled schemas on chain {}", registry.chain_id);
    let judge = async |Taken { id, publisher }: &Taken| {
        let record = timeout(PATIENCE, catalog.resolve(id, registry.into())).await;
        let content = match record.ok().and_then(Result::ok).and_then(|record| record.bundled) {
            Some(Bundled::Same) => return None,
            Some(Bundled::Differs) => "other content",
            _ => "another URI, which could not be fetched",
        };
        Some(format!("{publisher} has published {id} with {content}"))
    };
    for detail in
        futures::future::join_all(plan.taken.iter().map(judge)).await.into_iter().flatten()
    {
        let fix = "no transaction is built from it unless a caller names that publisher; put a registry that has ours first in --registry";
        report.note(Status::Warn, &name, detail, fix);
    }
}
