//! Checking a credential, and attaching it to a wallet.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use mcp3_client::Method;
use mcp3_indexer::unix_now;
use mcp3_mettle::{CredentialError, Issuer, Standing, read_receipt};
use serde_json::{Value, json};

use crate::{
    Invocation,
    client::SubjectFlags,
    files,
    output::{Outcome, members},
    settings::issuer_key,
};

const SHOWN: [&str; 15] = [
    "valid",
    "code",
    "reason",
    "format",
    "id",
    "issuer",
    "subject",
    "tier",
    "shown",
    "relying_party",
    "binding",
    "difficulty",
    "flags",
    "revocation",
    "expires_at",
];

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check a credential offline
    Check {
        /// The credential or the result that holds it, or - for standard input
        file: PathBuf,
        /// An issuer's public key. Can be repeated
        #[arg(long, required = true, value_name = "PEM_FILE")]
        key: Vec<PathBuf>,
        /// The issuer's status receipt, to check that the credential is not revoked
        #[arg(long, value_name = "FILE")]
        status: Option<PathBuf>,
        /// Judge it at this time instead of now
        #[arg(long, value_name = "UNIX_TIME")]
        at: Option<u64>,
    },
    /// Sign in to a gateway and attach a credential to your wallet, for anyone to read
    Attach {
        /// The credential or the result that holds it, or - for standard input
        file: PathBuf,
        #[command(flatten)]
        subject: SubjectFlags,
    },
    /// Take every credential off your wallet
    Detach(SubjectFlags),
}

/// The credential in a file, which may be a session's whole result.
fn read(path: &Path) -> Result<String> {
    let text = files::read_text(path)?;
    let result = mcp3_input::json::parse_exact(text.as_bytes()).unwrap_or_default();
    Ok(match [&result["credential_jwt"], &result["vcp_attestation"], &result] {
        [Value::String(token), ..] | [.., Value::String(token)] => token.clone(),
        [_, object @ Value::Object(_), _] => object.to_string(),
        _ => text.trim().into(),
    })
}

pub(super) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let answer = match command {
        Command::Check { file, key, status, at } => {
            let keys = key.iter().map(|path| issuer_key(path)).collect::<Result<Vec<_>>>()?;
            let issuers: Vec<_> = keys.iter().map(|key| Issuer::new(None, key.clone())).collect();
            let now = at.unwrap_or_else(unix_now);
            let mut verdict = mcp3_mettle::verify(&read(&file)?, &issuers, now);
            if let (Ok(credential), Some(path)) = (&verdict, &status) {
                let standing = read_receipt(&files::read_text(path)?, &credential.id(), &keys, now);
                if standing
                    .with_context(|| format!("cannot use the receipt in {}", path.display()))?
                    == Standing::Revoked
                {
                    verdict = Err(CredentialError::Revoked);
                }
            }
            match verdict {
                Ok(credential) => json!({
                    "valid": true,
                    "format": credential.format(),
                    "id": credential.id(),
                    "issuer": credential.issuer(),
                    "subject": credential.subject(),
                    "tier": credential.tier(),
                    "shown": credential.shown(),
                    "relying_party": credential.relying_party(),
                    "binding": credential.binding(),
                    "difficulty": credential.assessment().difficulty,
                    "suites_passed": credential.assessment().suites_passed,
                    "flags": credential.assessment().flags,
                    "revocation": if status.is_some() { "checked" } else { "unchecked" },
                    "expires_at": credential.expires_at(),
                }),
                Err(error) => {
                    json!({ "valid": false, "code": error.code(), "reason": error.to_string() })
                }
            }
        }
        Command::Attach { file, subject } => {
            let credential = read(&file)?;
            subject.sign_in(&call.config()?).await?.0.attach_credential(&credential).await?
        }
        Command::Detach(subject) => {
            let (client, _) = subject.sign_in(&call.config()?).await?;
            let answer =
                client.send(Method::DELETE, &["v1", "me", "attestations"], &[], None).await?;
            return call
                .output
                .print(&answer, members(&answer, &["detached"]))
                .map(|()| Outcome::Success);
        }
    };
    call.output.print(&answer, members(&answer, &SHOWN))?;
    Ok(Outcome::of(answer["valid"] != false))
}
