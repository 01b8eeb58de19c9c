//! What `mcp3 verify` asks the verifier's own node.

use std::collections::BTreeMap;

use alloy_primitives::Address;
use anyhow::{Result, ensure};
use mcp3_mco::{Invalid, Mco, Policy, Verdict, VerifiedMco};
use mcp3_net::rpc::Rpc;
use mcp3_sources::{Recheck, recheck};
use serde_json::json;
use url::Url;

use crate::{
    Invocation,
    output::{Outcome, Refusal},
    settings::{ChainConfig, Config, address, http_url},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Asking a node")]
pub(super) struct NodeFlags {
    /// Also read its on-chain claims again, at its block, from your own node
    #[arg(long)]
    pub(super) recheck: bool,

    /// That node, which also checks a contract wallet's signature. Repeat it for other chains
    #[arg(long, env = "MCP3_RPC_URL", hide_env_values = true, value_name = "URL", value_delimiter = ',', value_parser = http_url)]
    rpc_url: Vec<Url>,

    /// The ENS registry on the MCO's chain, where no preset knows it
    #[arg(long, env = "MCP3_ENS_REGISTRY", value_name = "ADDRESS", value_parser = address)]
    ens_registry: Option<Address>,

    /// The Ethereum Attestation Service on the MCO's chain, where no preset knows it
    #[arg(long, env = "MCP3_EAS", value_name = "ADDRESS", value_parser = address)]
    eas: Option<Address>,
}

impl NodeFlags {
    fn urls(&self, config: &Config) -> Vec<Url> {
        let configured = || config.chains.iter().flat_map(|chain| chain.rpc_urls.clone()).collect();
        if self.rpc_url.is_empty() { configured() } else { self.rpc_url.clone() }
    }

    /// A node is asked only about a signature that the subject's key did not make.
    pub(super) async fn check_signature(
        &self,
        mco: &Mco,
        policy: Policy,
        config: &Config,
        call: &Invocation,
    ) -> Result<Result<VerifiedMco, Invalid>> {
        let urls = self.urls(config);
        let Some(claim) = mco.wallet_signature() else {
            if call.typed("rpc_url") && !self.recheck {
                call.output.remark(
                    "The node was not needed. Add --recheck to read the MCO's claims again.",
                );
            }
            return Ok(mco.verify(&policy));
        };
        if urls.is_empty() {
            call.output.remark(
                "If the subject is a contract wallet, pass --rpc-url so that it can be asked.",
            );
            return Ok(mco.verify(&policy));
        }
        let mut cause = String::new();
        for url in urls {
            cause = match Rpc::connect(&[url], Some(claim.chain_id)).await {
                Ok(rpc) => match mcp3_sources::verify(mco, policy.clone(), Some(&rpc)).await {
                    Err(Invalid::SignatureUnknown { cause, .. }) => cause,
                    result => return Ok(result),
                },
                Err(error) => error.to_string(),
            };
        }
        let unknown = Invalid::SignatureUnknown { account: claim.account, cause };
        Err(Refusal::new(unknown.code(), unknown).into())
    }

    /// Each node says which chain it serves, and the file's settings for that chain then apply.
    pub(super) async fn recheck(self, mco: &VerifiedMco, config: &Config) -> Result<Recheck> {
        let urls = self.urls(config);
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
pub(super) fn print_recheck(
    verdict: &Verdict,
    report: &Recheck,
    call: &Invocation,
) -> Result<Outcome> {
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
