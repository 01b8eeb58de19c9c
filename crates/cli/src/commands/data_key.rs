//! `mcp3 data-key`.

use std::{fs, path::Path};

use alloy_primitives::{B256, hex, keccak256};
use anyhow::{Context, Result, bail, ensure};
use serde_json::json;

use crate::{
    Invocation,
    data_keys::{self, CURRENT, NEXT},
    files,
    output::{Outcome, counted},
    settings::StoreFlags,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Encrypt every private record with a new key, while gateways serve. If it is stopped, run it again
    Rotate(StoreFlags),
}

pub(crate) async fn run(Command::Rotate(flags): Command, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    flags.apply(&mut config);
    let folder = config.data_dir();
    let store = config.existing_store().await?;
    let old = CURRENT.given(folder)?;
    let old =
        old.context("there is no data key; set MCP3_DATA_KEY, or pass the gateway's --data-dir")?;
    let store = data_keys::give_to(store, folder).await?;

    let is_in_files = !CURRENT.is_in_a_variable() && !NEXT.is_in_a_variable();
    let new = match NEXT.given(folder)? {
        Some(new) => new,
        None if is_in_files && config.database_file().is_some() => {
            NEXT.given_or_generated(folder)?
        }
        None => bail!(
            "every gateway needs the new key first: give each, and this command, MCP3_NEXT_DATA_KEY (64 hex digits), or data-next.key in its data folder"
        ),
    };
    ensure!(new != old, "the next data key is the current one; make a fresh one");
    if is_in_files {
        files::own_like(&CURRENT.file(folder), &NEXT.file(folder))
            .context("cannot give the next data key to the owner of the current one")?;
        // The database must never name a key that a power cut could take away.
        sync(folder)?;
    }
    let records = store.rotate_data_key(new).await?;

    let next_step = match is_in_files {
        true => take_the_place(folder, old)?,
        false => "Now make the new key MCP3_DATA_KEY on every gateway, and back it up. Only earlier backups need the old one.".into(),
    };
    let text = format!("Encrypted {} with the new key.\n{next_step}", counted(records, "record"));
    call.output.print(&json!({ "records": records }), text).map(|()| Outcome::Success)
}

/// Makes the next key's file the current one's, and says what is left to do.
fn take_the_place(folder: &Path, old: B256) -> Result<String> {
    let current = CURRENT.file(folder);
    let retired = folder.join(format!("data-{}.key", hex::encode(&keccak256(old)[..4])));
    files::replace(&retired, &format!("{old}\n"))?;
    files::own_like(&current, &retired)?;
    fs::rename(NEXT.file(folder), &current)
        .with_context(|| format!("cannot write {}", current.display()))?;
    sync(folder)?;
    Ok(format!(
        "It is in {}; back it up. Only earlier backups need {}, so move that away.",
        current.display(),
        retired.display()
    ))
}

fn sync(folder: &Path) -> Result<()> {
    fs::File::open(folder)?.sync_all().with_context(|| format!("cannot write {}", folder.display()))
}
