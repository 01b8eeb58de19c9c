//! `mcp3 withhold`.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::{Context, Result};
use mcp3_mco::Mco;
use mcp3_witness::{MAX_FILE_BYTES, Witness, WitnessError, Witnessed};

use crate::{Invocation, files, output::Outcome};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The MCO, with or without its witness, or - for standard input. The result is printed, and the file is not changed
    file: PathBuf,

    /// The sections to hide, such as vcp or wallet
    #[arg(required = true, value_name = "SECTION", value_delimiter = ',')]
    sections: Vec<String>,
}

pub(crate) fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let document = files::read_up_to(&args.file, MAX_FILE_BYTES)?;
    let cannot_use = || format!("cannot use {}", args.file.display());
    let (mco, witness) = match Witnessed::parse(&document) {
        Err(WitnessError::Absent) => (Mco::parse(&document).with_context(cannot_use)?, None),
        pair => pair.map(|pair| (pair.mco, Some(pair.witness))).with_context(cannot_use)?,
    };
    let present = mco.section_names().collect::<Vec<_>>().join(", ");
    let names: BTreeSet<_> = args.sections.iter().map(|name| name.trim()).collect();
    let mco = names.iter().copied().try_fold(mco, Mco::withhold);
    let mco = mco.map_err(|error| anyhow::anyhow!("{error}; it shows: {present}"))?;
    match witness.map(|witness| names.into_iter().fold(witness, Witness::withhold)) {
        Some(witness) => call.output.document(&Witnessed { mco, witness })?,
        None => call.output.document(&mco)?,
    }
    Ok(Outcome::Success)
}
