//! What a gateway's operator does as an issuer.

use anyhow::{Result, ensure};
use mcp3_indexer::unix_now;
use mcp3_input::label::quote;
use mcp3_mettle::key_id;
use serde_json::json;

use crate::{
    Invocation, keys,
    output::{Outcome, Refusal, moment, table},
    settings::{StoreFlags, secret},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// As an operator, revoke a credential in this gateway, whoever issued it
    Revoke {
        /// Its id, as `mcp3 mettle check` and an MCO show it
        id: String,
        #[command(flatten)]
        store: StoreFlags,
    },
    /// As an operator, manage the keys that sign credentials
    #[command(subcommand)]
    Key(KeyCommand),
}

#[derive(clap::Subcommand)]
pub(crate) enum KeyCommand {
    /// List them
    List(StoreFlags),
    /// Replace the key in the data folder. The old one's credentials count until they expire
    Rotate(StoreFlags),
    /// Distrust all that a key has signed
    Revoke {
        /// As `mcp3 mettle key list` shows it
        key_id: String,
        #[command(flatten)]
        store: StoreFlags,
    },
}

pub(super) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let (mut config, now) = (call.config()?, unix_now());
    let store = match command {
        Command::Revoke { id, store } => {
            ensure!(
                id.split('.').count() != 3 && !std::path::Path::new(&id).exists(),
                "give the credential's id, which `mcp3 mettle check` prints, and not the credential"
            );
            // A session's id is its credential's with a prefix.
            let (id, store) =
                (id.trim().trim_start_matches("mtl_"), store.open_existing(config).await?);
            let is_hex = id.len() == 32 && id.bytes().all(|digit| digit.is_ascii_hexdigit());
            for id in [id.to_owned()].into_iter().chain(is_hex.then(|| id.to_ascii_lowercase())) {
                store.revoke_credential(&id, now).await?;
            }
            if !store.has_mettle_session(&format!("mtl_{}", id.to_ascii_lowercase())).await? {
                call.output.remark("warning: this gateway issued no current credential with that id. If it is another issuer's, check that it is exact.");
            }
            call.output.print(
                &json!({ "credential_jti": id, "status": "revoked" }),
                format_args!("revoked {id}"),
            )?;
            return Ok(Outcome::Success);
        }
        Command::Key(KeyCommand::List(store)) => store.open_existing(config).await?,
        Command::Key(KeyCommand::Rotate(store)) => {
            store.apply(&mut config);
            ensure!(
                secret(keys::METTLE_KEY).is_none(),
                "the key is in {}; restart the gateway with a new one there",
                keys::METTLE_KEY
            );
            let store = config.existing_store().await?;
            let key = keys::regenerate_mettle(config.data_dir())?.issuer_key();
            store.add_mettle_key(&key_id(&key), &key.to_pem(), now).await?;
            call.output.remark(format_args!(
                "Restart the gateway to sign with {}, and give that key to verifiers.",
                key_id(&key)
            ));
            store
        }
        Command::Key(KeyCommand::Revoke { key_id, store }) => {
            let store = store.open_existing(config).await?;
            if !store.revoke_mettle_key(key_id.trim(), now).await? {
                let detail =
                    format!("there is no key {}; see `mcp3 mettle key list`", quote(&key_id));
                return Err(Refusal::new("key_not_found", detail).into());
            }
            store
        }
    };
    let keys = store.mettle_keys().await?;
    let rows: Vec<_> = keys
        .iter()
        .map(|key| [key.key_id.clone(), moment(Some(key.since)), moment(key.revoked)])
        .collect();
    call.output.print(&json!({ "keys": keys }), table(["key", "since", "revoked"], &rows))?;
    Ok(Outcome::Success)
}
