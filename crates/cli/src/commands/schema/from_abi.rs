//! `mcp3 schema from-abi`.

use std::path::PathBuf;

use alloy_primitives::Address;
use anyhow::{Context, Result, ensure};
use mcp3_dmcp::{Artifact, Document, Target};

use crate::{Invocation, files, output::Outcome, settings::address};

/// An artifact can hold its whole syntax tree.
const MAX_BYTES: usize = 64 << 20;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// An artifact of forge or Hardhat, or a plain ABI; - for standard input
    file: PathBuf,

    /// Its name, or a signature such as "transfer(address,uint256)"
    function: String,

    /// The contract. Without it, each intent names one
    #[arg(long, value_name = "ADDRESS", value_parser = address)]
    address: Option<Address>,

    /// The contract's chain [default: the registry's]
    #[arg(long, value_name = "ID")]
    chain_id: Option<u64>,
}

pub(crate) fn run(args: &Args, call: &Invocation) -> Result<Outcome> {
    let bytes = files::read_up_to(&args.file, MAX_BYTES)?;
    ensure!(bytes.len() <= MAX_BYTES, "{} is larger than 64 MiB", args.file.display());
    let mut target = Target::default();
    target.address = args.address;
    target.chain_id = args.chain_id;
    let schema = Artifact::parse(&bytes)
        .and_then(|artifact| artifact.intent_schema(args.function.trim(), target))
        .with_context(|| format!("cannot use {}", args.file.display()))?;
    Document::parse(schema.to_string().as_bytes())?.template()?;
    call.output.document(&schema).map(|()| Outcome::Success)
}
