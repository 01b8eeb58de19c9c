//! The IPFS gateways and pin targets.

use anyhow::Result;
use mcp3_ipfs::{
    Block, Cid, File,
    source::{BlockSource, Gateway},
};
use mcp3_net::Http;

use super::report::{Report, Status};
use crate::settings::Config;

/// The empty file, inside its own CID. Every trustless gateway must serve it.
const PROBE_CID: &str = "bafkqaaa";

/// Nothing is pinned: each target is only asked whether it holds a file.
pub(super) async fn check(config: &Config, report: &mut Report) -> Result<()> {
    for url in &config.ipfs_gateways {
        let gateway = Gateway::new(url.clone(), Http::trusted()?, config.guarded()?);
        let cid: Cid = PROBE_CID.parse()?;
        let block = gateway
            .get(&cid)
            .await
            .and_then(|data| Block::verify(cid, data).map_err(|error| error.to_string()));
        report.check(
            format_args!("IPFS gateway {}", gateway.name()),
            block.map(|_| "serves raw blocks"),
            "use a trustless gateway",
        );
    }
    match config.pin_targets() {
        Ok(targets) => {
            let file = File::from(Block::raw(Default::default()));
            for target in targets {
                let fix = "check --ipfs-api (the RPC port, usually 5001), or --pinning-service and its token";
                report.check(
                    format_args!("pin target {}", target.name()),
                    target.holds(&file).await.map(|_| "answers"),
                    fix,
                );
            }
        }
        Err(error) => report.note(Status::Fail, "pinning", error, "set the token"),
    }
    if config.ipfs_api.is_none() && config.ipfs_gateways.is_empty() {
        report.note(
            Status::Warn,
            "IPFS",
            "no source is configured, so only schemas added here will resolve",
            "pass --ipfs-gateway or --ipfs-api",
        );
    }
    Ok(())
}
