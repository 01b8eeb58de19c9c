//! What `mcp3 verify` asks the verifier's own node.

use std::collections::BTreeMap;

use alloy_primitives::Address;
use anyhow::{Result, ensure};
use mcp3_mco::{Invalid, Mco, Policy, Verdict, VerifiedMco};
use mcp3_net::rpc::Rpc;
use mcp3_sources::{Difference, Recheck, recheck};
use mcp3_witness::Anchors;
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
    pub(super) fn urls(&self, config: &Config) -> Vec<Url> {
        let configured = || config.chains.iter().flat_map(|chain| chain.rpc_urls.clone()).collect();
        if self.rpc_url.is_empty() { configured() } else { self.rpc_url.clone() }
    }

    /// A node is asked only about a signature that the subject's key did not make.
    pub(super) async fn check_signature(
        &self,
        mco: &Mco,
        policy: Policy,
        config: &Config,
        is_proving: bool,
        call: &Invocation,
    ) -> Result<Result<VerifiedMco, Invalid>> {
        let urls = self.urls(config);
        let Some(claim) = mco.wallet_signature() else {
            if call.typed("rpc_url") && !self.recheck && !is_proving {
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

    /// The nodes, by the chain that each says it serves.
    pub(super) async fn by_chain(&self, config: &Config) -> Result<BTreeMap<u64, Vec<Url>>> {
        let mut by_chain = BTreeMap::<u64, Vec<Url>>::new();
        for url in self.urls(config) {
            by_chain
                .entry(Rpc::connect(std::slice::from_ref(&url), None).await?.chain_id())
                .or_default()
                .push(url);
        }
        Ok(by_chain)
    }

    /// Where the flags, the file or else the presets say that a chain's ENS and EAS are. No node is asked.
    pub(super) fn anchors(&self, chain_id: u64, mco: &VerifiedMco, config: &Config) -> Anchors {
        let mut anchors = Anchors::known(chain_id);
        let mut apply =
            |eas: Option<Address>, registry: Option<Address>, resolver: Option<Address>| {
                anchors.eas = eas.or(anchors.eas);
                if registry.or(resolver).is_some() {
                    anchors.ens_registry = registry;
                    anchors.ens_universal_resolver = resolver;
                }
            };
        let chain = config.chains.iter().find(|chain| chain.chain_id == Some(chain_id));
        if let Some(chain) = chain {
            apply(
                chain.eas.map(|eas| eas.address),
                chain.ens_registry,
                chain.ens_universal_resolver,
            );
        }
        if chain_id == mco.chain_id() {
            apply(self.eas, self.ens_registry, None);
        }
        anchors.ens_chain = chain.and_then(|chain| chain.ens_chain).or(anchors.ens_chain);
        anchors
    }

    /// The file's settings for each node's chain apply.
    pub(super) async fn recheck(self, mco: &VerifiedMco, config: &Config) -> Result<Recheck> {
        let by_chain = self.by_chain(config).await?;
        ensure!(!by_chain.is_empty(), "--recheck needs a node of your own; pass --rpc-url");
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
    lines.extend(report.differences.iter().map(describe));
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

pub(super) fn describe(difference: &Difference) -> String {
    let Difference { path, claimed, actual, .. } = difference;
    mcp3_input::label::escape(&format!("  {path}"))
        + &format!("\n    claimed  {claimed}\n    actual   {actual}")
}
