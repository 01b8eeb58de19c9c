//! `mcp3 verify`.

use std::path::PathBuf;

use alloy_primitives::Address;
use anyhow::Result;
use mcp3_indexer::unix_now;
use mcp3_mco::{Invalid, Mco, Policy, Verdict};

use crate::{Invocation, files, output::Outcome, settings::address};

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
}

pub(crate) fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mut policy = Policy::at(args.at.unwrap_or_else(unix_now)).trusting(args.trust);
    if let Some(audience) = args.audience {
        policy = policy.audience(audience);
    }
    if let Some(nonce) = args.nonce {
        policy = policy.nonce(nonce);
    }
    let result = Mco::parse(&files::read(&args.file)?).and_then(|mco| mco.verify(&policy));
    let untrusted = matches!(result, Err(Invalid::UntrustedSigner(_)));
    let verdict = Verdict::from(result);
    call.output.print(&verdict, &verdict)?;
    if untrusted && !call.output.json {
        call.output.remark("Name a gateway that you trust with --trust ADDRESS; its /v1/metadata lists its signers.");
    }
    Ok(Outcome::of(verdict.valid))
}
