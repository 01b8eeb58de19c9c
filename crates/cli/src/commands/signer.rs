//! `mcp3 signer`.

use alloy_primitives::Address;
use anyhow::{Result, ensure};
use mcp3_indexer::unix_now;
use mcp3_mco::DEFAULT_LIFETIME;
use mcp3_store::{Signer, Store};
use serde_json::json;

use crate::{
    Invocation, keys,
    output::{Outcome, Refusal, moment, table},
    settings::{Config, StoreFlags, address, secret},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// List the current and retired signers
    List(StoreFlags),
    /// Replace the key in the data folder, and retire it. The gateway signs nothing until it is restarted
    Rotate(Retirement),
    /// Retire a signer, once its gateways have been restarted with another key
    Retire {
        /// The signer
        #[arg(value_parser = address)]
        address: Address,
        #[command(flatten)]
        how: Retirement,
    },
}

#[derive(clap::Args)]
pub(crate) struct Retirement {
    /// Distrust the old key's MCOs at once, instead of letting them expire
    #[arg(long)]
    compromised: bool,

    #[command(flatten)]
    store: StoreFlags,
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let mut config = call.config()?;
    let store = match command {
        Command::List(store) => store.open_existing(config).await?,
        Command::Retire { address, how } => {
            how.store.apply(&mut config);
            let store = config.existing_store().await?;
            retire(&store, address, how.compromised, &config).await.map(|()| store)?
        }
        Command::Rotate(how) => {
            how.store.apply(&mut config);
            let (folder, now) = (config.data_dir(), unix_now());
            let given = ["MCP3_SIGNER_KEY", "MCP3_SIGNER_KEYSTORE", "MCP3_SIGNER_URL"]
                .iter()
                .any(|name| secret(name).is_some());
            ensure!(
                !given
                    && config.keystore.is_none()
                    && config.signer_url.is_none()
                    && keys::generated_file(folder).exists(),
                "the signing key is not one that was generated into {}; restart the gateway with a new key, and then run `mcp3 signer retire OLD_ADDRESS`",
                folder.display()
            );
            let (store, old) = (config.existing_store().await?, keys::generated(folder)?.address());
            store.add_signer(old, now).await?;
            store.add_signer(keys::regenerate(folder, old)?.address(), now).await?;
            retire(&store, old, how.compromised, &config).await?;
            call.output.remark("Restart the gateway, and give verifiers the new address.");
            store
        }
    };

    let signers = store.signers().await?;
    let entry = |signer: &Signer| json!({ "address": signer.address.to_string(), "since": signer.since, "retired": signer.retired, "trusted_until": signer.trusted_until });
    let row = |signer: &Signer| {
        [
            signer.address.to_string(),
            moment(Some(signer.since)),
            moment(signer.retired),
            moment(signer.trusted_until),
        ]
    };
    let text = table(
        ["address", "since", "retired", "trusted until"],
        &signers.iter().map(row).collect::<Vec<_>>(),
    );
    call.output
        .print(&json!({ "signers": signers.iter().map(entry).collect::<Vec<_>>() }), text)?;
    Ok(Outcome::Success)
}

async fn retire(store: &Store, signer: Address, compromised: bool, config: &Config) -> Result<()> {
    let lifetime = config.mco_lifetime.map_or(DEFAULT_LIFETIME, |seconds| seconds.get().into());
    let now = unix_now();
    // A gateway can go on signing for a second, and an MCO is valid in its last one.
    let trusted_until = if compromised { now } else { now + lifetime + 2 };
    if !store.retire_signer(signer, trusted_until, now).await? {
        let detail = format!("{signer} has never signed for this database; see `mcp3 signer list`");
        return Err(Refusal::new("signer_not_found", detail).into());
    }
    Ok(())
}
