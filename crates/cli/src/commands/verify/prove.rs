//! `mcp3 verify --prove`.

use alloy_primitives::B256;
use anyhow::{Result, ensure};
use mcp3_gateway::Expectations;
use mcp3_input::label::escape;
use mcp3_mco::{Verdict, VerifiedMco};
use mcp3_net::rpc::Rpc;
use mcp3_sources::{Chain, Difference, confirm_blocks};
use mcp3_witness::{Proof, ProofError, Refutation, ReliedOn, Trust, Witness, WitnessError, prove};
use serde::Serialize;
use serde_json::json;

use super::node::{NodeFlags, describe};
use crate::{
    Invocation,
    output::{Outcome, moment, plain},
    settings::Config,
};

const ANSWER: &str = "/context/check/answer";

#[derive(clap::Args)]
#[command(next_help_heading = "Proving")]
pub(super) struct ProveFlags {
    /// Also check its on-chain claims against its witness. It needs --block-hash, or --rpc-url to ask for that
    #[arg(long, conflicts_with = "recheck")]
    pub(super) prove: bool,

    /// The hash of its block, from a source that you trust. Repeat it as CHAIN_ID:HASH for further chains
    #[arg(long, value_name = "HASH", value_delimiter = ',', value_parser = block_hash, requires = "prove")]
    block_hash: Vec<(Option<u64>, B256)>,

    /// A claim that must be among the proven ones, such as /context/wallet/token_balances/0. Can be repeated
    #[arg(long, value_name = "POINTER", requires = "prove")]
    require: Vec<String>,
}

fn block_hash(text: &str) -> Result<(Option<u64>, B256), &'static str> {
    let text = text.trim().to_ascii_lowercase();
    let (chain_id, hash) =
        text.split_once(':').map_or((None, &*text), |(id, hash)| (Some(id), hash));
    let chain_id =
        chain_id.map(str::parse).transpose().map_err(|_| "expected a chain id before the colon")?;
    Ok((chain_id, hash.parse().map_err(|_| "expected a block hash: 0x and 64 hex digits")?))
}

/// The members that the verdict gains.
#[derive(Serialize)]
struct Findings<'a> {
    #[serde(flatten)]
    proof: &'a Proof,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    differences: &'a [Difference],
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    incomplete: &'a [String],
}

impl ProveFlags {
    pub(super) async fn run(
        &self,
        mco: &VerifiedMco,
        witness: &Witness,
        expected: &Expectations,
        node: &NodeFlags,
        config: &Config,
        call: &Invocation,
    ) -> Result<Outcome> {
        let asks_node = self.block_hash.is_empty();
        ensure!(
            !asks_node || !node.urls(config).is_empty(),
            "--prove needs the block's hash from a source that you trust; pass --block-hash or --rpc-url"
        );
        let mut trust = if asks_node { Trust::blocks_confirmed_later() } else { Trust::default() };
        for &(chain_id, hash) in &self.block_hash {
            trust = match chain_id.or(expected.chain_id) {
                Some(chain_id) => trust.and_block(chain_id, hash),
                None => trust.and_hash(hash),
            };
        }
        for id in config.chains.iter().filter_map(|chain| chain.chain_id).chain([mco.chain_id()]) {
            trust = trust.with_anchors(id, node.anchors(id, mco, config));
        }

        let (mut proof, mut fault) = match prove(mco, witness, &trust) {
            Ok(proof) => (proof, None),
            Err(Refutation { cause, rest, .. }) => (*rest, Some(cause)),
        };
        if asks_node {
            let mut chains = Vec::new();
            for (id, urls) in node.by_chain(config).await? {
                chains.push(Chain::new(Rpc::connect(&urls, Some(id)).await?));
            }
            if let Err(cause) = confirm_blocks(mco, &proof.blocks, &chains).await? {
                proof = Proof::default();
                fault = Some(cause);
            }
        }
        let answer = expected.rule.as_ref().map(|_| ANSWER);
        let mut required = self.require.iter().map(String::as_str).chain(answer);
        let fault = fault.or_else(|| required.find_map(|pointer| proof.require(pointer).err()));
        let outcome = print(mco, &proof, fault.as_ref(), call)?;
        if let Some(ProofError::WrongBlock(ReliedOn { chain_id, block, .. })) =
            fault.filter(|_| !asks_node && !call.output.json)
        {
            call.output.remark(format_args!(
                "Look up block {} of chain {chain_id}, and pass it as --block-hash {chain_id}:HASH. If you did, the MCO is false.",
                block.number
            ));
        }
        Ok(outcome)
    }
}

/// A fault makes the whole verdict negative, so a script that reads only `valid` is safe.
fn print(
    mco: &VerifiedMco,
    proof: &Proof,
    fault: Option<&ProofError>,
    call: &Invocation,
) -> Result<Outcome> {
    let verdict = Verdict::from(Ok(mco.clone()));
    let mut findings = Findings { proof, differences: &[], incomplete: &[] };
    let mut result = json!(verdict);
    let mut lines = vec![verdict.to_string()];
    if let Some(fault) = fault {
        let reason = format!("the signature is good, and {fault}");
        lines = vec![format!("invalid ({}): {reason}", fault.code())];
        result["valid"] = false.into();
        result["code"] = fault.code().into();
        result["reason"] = reason.into();
        match fault {
            ProofError::ClaimsDiffer(differences) => findings.differences = differences,
            ProofError::Incomplete(claims) => findings.incomplete = claims,
            _ => {}
        }
    }
    if let (Some(result), serde_json::Value::Object(more)) =
        (result.as_object_mut(), json!(findings))
    {
        result.extend(more);
    }

    lines.extend(findings.differences.iter().map(describe));
    if fault.is_none() {
        lines.extend(proof.blocks.iter().map(|it| {
            let made = moment(it.timestamp);
            format!("proven at block {} of chain {}, made at {made}", it.block.number, it.chain_id)
        }));
        lines.extend(proof.proven.iter().map(|path| format!("  proven    {}", escape(path))));
        lines.extend(proof.unproven.iter().map(|path| format!("  unproven  {}", escape(path))));
        if let Some(check) = mco.section("check") {
            lines.push(format!("Its answer is {}.", plain(&check["answer"])));
        }
        if proof.proven.is_empty() {
            lines.push("Nothing in it can be proven.".into());
        } else if !proof.may_omit.is_empty() {
            lines.push("No witness can show that a list leaves nothing out.".into());
        }
    }
    call.output.print(&result, lines.join("\n"))?;
    Ok(Outcome::of(fault.is_none()))
}

pub(super) fn refuse(error: &WitnessError, call: &Invocation) -> Result<Outcome> {
    let result = json!({ "valid": false, "code": error.code(), "reason": error.to_string() });
    call.output.print(&result, format!("invalid ({}): {error}", error.code()))?;
    Ok(Outcome::of(false))
}
