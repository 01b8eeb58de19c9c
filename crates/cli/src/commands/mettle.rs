//! `mcp3 mettle`.

use std::path::PathBuf;

use anyhow::Result;
use mcp3_indexer::unix_now;
use mcp3_mettle::Issuer;
use serde_json::{Value, json};

use crate::{
    Invocation,
    client::GatewayFlag,
    files,
    keys::WalletFlags,
    output::{Outcome, fields, plain},
    settings::issuer_key,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check a credential offline
    Check {
        /// The credential, or - for standard input
        file: PathBuf,
        /// An issuer's public key. Can be repeated
        #[arg(long, required = true, value_name = "PEM_FILE")]
        key: Vec<PathBuf>,
        /// Judge it at this time instead of now
        #[arg(long, value_name = "UNIX_TIME")]
        at: Option<u64>,
    },
    /// Sign in to a gateway and attach a credential to your wallet, for anyone to read
    Attach {
        /// The credential, or - for standard input
        file: PathBuf,
        #[command(flatten)]
        wallet: WalletFlags,
        #[command(flatten)]
        gateway: GatewayFlag,
    },
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Check { file, key, at } => {
            let issuers: Vec<_> = key
                .iter()
                .map(|path| Ok(Issuer::new(None, issuer_key(path)?)))
                .collect::<Result<_>>()?;
            let verdict = match mcp3_mettle::verify(
                files::read_text(&file)?.trim(),
                &issuers,
                at.unwrap_or_else(unix_now),
            ) {
                Ok(credential) => json!({
                    "valid": true,
                    "issuer": credential.issuer(),
                    "subject": credential.subject(),
                    "tier": credential.tier(),
                    "flags": credential.assessment().flags,
                    "expires_at": credential.expires_at(),
                }),
                Err(error) => {
                    json!({ "valid": false, "code": error.code(), "reason": error.to_string() })
                }
            };
            print(call, &verdict)?;
            Ok(Outcome::of(verdict["valid"] == true))
        }
        Command::Attach { file, wallet, gateway } => {
            let credential = files::read_text(&file)?;
            let client = gateway.client(&call.config()?)?.sign_in(&wallet.signer()?).await?;
            print(call, &client.attach_credential(credential.trim()).await?)?;
            Ok(Outcome::Success)
        }
    }
}

fn print(call: &Invocation, object: &Value) -> Result<()> {
    let entries =
        object.as_object().into_iter().flatten().filter(|(name, _)| *name != "credential");
    call.output.print(object, fields(entries.map(|(name, value)| (name.as_str(), plain(value)))))
}
