//! `mcp3 withhold`.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::{Context, Result};
use mcp3_mco::Mco;

use crate::{Invocation, files, output::Outcome};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The MCO, or - for standard input. The result is printed, and the file is not changed
    file: PathBuf,

    /// The sections to hide, such as vcp or wallet
    #[arg(required = true, value_name = "SECTION", value_delimiter = ',')]
    sections: Vec<String>,
}

pub(crate) fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let mco = Mco::parse(&files::read(&args.file)?);
    let mco = mco.with_context(|| format!("cannot use {}", args.file.display()))?;
    let present = mco.section_names().collect::<Vec<_>>().join(", ");
    let names: BTreeSet<_> = args.sections.iter().map(|name| name.trim()).collect();
    let mco = names.into_iter().try_fold(mco, Mco::withhold);
    call.output.document(&mco.map_err(|error| anyhow::anyhow!("{error}; it shows: {present}"))?)?;
    Ok(Outcome::Success)
}
