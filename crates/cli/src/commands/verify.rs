//! `mcp3 verify`.

use std::{collections::BTreeMap, path::PathBuf};

use alloy_primitives::Address;
use anyhow::{Result, ensure};
use mcp3_indexer::unix_now;
use mcp3_mco::{Invalid, Mco, Policy, Verdict, VerifiedMco};
use mcp3_net::rpc::Rpc;
use mcp3_sources::{Recheck, recheck};
use serde_json::json;
use url::Url;

use crate::{
    Invocation, files,
    output::Outcome,
    settings::{ChainConfig, address, http_url},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The MCO, or - for standard input
    file: PathBuf,

    /// A gateway's signer to trust. Can be repeated. Without one, only the subject's own signature passes
    #[arg(long, env = "MCP3_TRUST", value_name = "ADDRESS", value_delimiter = ',', value_parser = address)]
    trust: Vec<Address>,

    /// The audience that it must name
    #[arg(long)]
    audience: Option<String>,

    /// The nonce that it must hold
    #[arg(long)]
    nonce: Option<String>,

    /// Judge it at this time instead of now
    #[arg(long, value_name = "UNIX_TIME")]
    at: Option<u64>,

    #[command(flatten)]
    recheck: RecheckFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Recheck")]
struct RecheckFlags {
    /// Also read its on-chain claims again, at its block, from your own node
    #[arg(long)]
    recheck: bool,

    /// That node. Repeat it for other chains that the MCO draws on
    #[arg(long, env = "MCP3_RPC_URL", hide_env_values = true, value_name = "URL", value_delimiter = ',', value_parser = http_url)]
    rpc_url: Vec<Url>,

    /// The ENS registry on the MCO's chain, where no preset knows it
    #[arg(long, env = "MCP3_ENS_REGISTRY", value_name = "ADDRESS", value_parser = address)]
    ens_registry: Option<Address>,

    /// The Ethereum Attestation Service on the MCO's chain, where no preset knows it
    #[arg(long, env = "MCP3_EAS", value_name = "ADDRESS", value_parser = address)]
    eas: Option<Address>,
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    ensure!(
        args.recheck.recheck || !call.typed("rpc_url"),
        "--rpc-url is used only with --recheck; add that, or leave it out"
    );
    let mut policy = Policy::at(args.at.unwrap_or_else(unix_now)).trusting(args.trust);
    if let Some(audience) = args.audience {
        policy = policy.audience(audience);
    }
    if let Some(nonce) = args.nonce {
        policy = policy.nonce(nonce);
    }
    let result = Mco::parse(&files::read(&args.file)?).and_then(|mco| mco.verify(&policy));
    let report = match &result {
        Ok(mco) if args.recheck.recheck => Some(args.recheck.run(mco, call).await?),
        _ => None,
    };
    let untrusted = matches!(result, Err(Invalid::UntrustedSigner(_)));
    let verdict = Verdict::from(result);
    if let Some(report) = report {
        return print_recheck(&verdict, &report, call);
    }
    call.output.print(&verdict, &verdict)?;
    if untrusted && !call.output.json {
        call.output.remark("Name a gateway that you trust with --trust ADDRESS; its /v1/metadata lists its signers.");
    }
    Ok(Outcome::of(verdict.valid))
}

impl RecheckFlags {
    /// Each node says which chain it serves, and the file's settings for that chain then apply.
    async fn run(self, mco: &VerifiedMco, call: &Invocation) -> Result<Recheck> {
        let config = call.config()?;
        let mut urls = self.rpc_url;
        if urls.is_empty() {
            urls.extend(config.chains.iter().flat_map(|chain| chain.rpc_urls.clone()));
        }
        ensure!(!urls.is_empty(), "--recheck needs a node of your own; pass --rpc-url");
        let mut by_chain = BTreeMap::<u64, Vec<Url>>::new();
        for url in urls {
            by_chain
                .entry(Rpc::connect(std::slice::from_ref(&url), None).await?.chain_id())
                .or_default()
                .push(url);
        }

        let (mut chains, unconfigured) = (Vec::new(), ChainConfig::default());
        for (id, urls) in by_chain {
            let describes = |chain: &&ChainConfig| {
                chain.chain_id == Some(id) || chain.rpc_urls.iter().any(|url| urls.contains(url))
            };
            let settings = config.chains.iter().find(describes).unwrap_or(&unconfigured);
            let mut chain =
                config.context_chain(settings, Rpc::connect(&urls, Some(id)).await?).await;
            if id == mco.chain_id() {
                if self.ens_registry.is_some() {
                    (chain.ens_registry, chain.ens_universal_resolver) = (self.ens_registry, None);
                }
                chain.eas = self.eas.map(Into::into).or(chain.eas);
            }
            chains.push(chain);
        }
        Ok(recheck(mco, &chains, &config.guarded()?).await?)
    }
}

/// A false claim makes the whole verdict negative, so a script that reads only `valid` is safe.
fn print_recheck(verdict: &Verdict, report: &Recheck, call: &Invocation) -> Result<Outcome> {
    let (mut result, differ) = (serde_json::to_value(verdict)?, report.differences.len());
    let mut lines = vec![verdict.to_string()];
    if differ > 0 {
        let reason = format!(
            "the signature of {} is good, and the chain contradicts {differ} of its claims",
            crate::output::plain(&result["signer"])
        );
        lines = vec![format!("invalid (claims_differ): {reason}")];
        (result["valid"], result["code"], result["reason"]) =
            (false.into(), "claims_differ".into(), reason.into());
    }
    result["recheck"] = json!(report);
    for difference in &report.differences {
        let path = mcp3_input::label::escape(&difference.path);
        lines.push(format!(
            "  {path}\n    claimed  {}\n    actual   {}",
            difference.claimed, difference.actual
        ));
    }
    lines.push(format!(
        "recheck: {} confirmed, {differ} contradicted, {} not checked",
        report.checked,
        report.unchecked.len()
    ));
    lines.extend(
        report
            .unchecked
            .iter()
            .map(|path| format!("  not checked: {}", mcp3_input::label::escape(path))),
    );
    call.output.print(&result, lines.join("\n"))?;
    Ok(Outcome::of(differ == 0))
}
