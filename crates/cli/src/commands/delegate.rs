//! `mcp3 delegate`.

use alloy_primitives::Address;
use alloy_signer::SignerSync;
use anyhow::{Context, Result};
use mcp3_indexer::unix_now;
use mcp3_mco::{Delegation, Scope, signing_hash};
use mcp3_net::Method;
use serde_json::{Value, json};

use crate::{
    Invocation,
    client::SubjectFlags,
    output::{Outcome, fields, listed, moment, plain, table},
    settings::{address, span},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Have the gateway make a key, and authorise it. Prints the delegated_signer_key this once
    Add {
        /// What it may sign
        #[arg(long, required = true, value_delimiter = ',')]
        scopes: Vec<Scope>,
        /// For how long
        #[arg(long = "for", value_name = "TIME", default_value = "1d", value_parser = span)]
        lifetime: u64,
        /// The chain of its MCOs [default: the gateway's first]
        #[arg(long, value_name = "ID")]
        chain_id: Option<u64>,
        #[command(flatten)]
        subject: SubjectFlags,
    },
    /// List your delegates
    List(SubjectFlags),
    /// Have the gateway stop signing with a delegate
    Revoke {
        /// Its address
        #[arg(value_parser = address)]
        delegate: Address,
        #[command(flatten)]
        subject: SubjectFlags,
    },
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let (Command::Add { subject, .. } | Command::List(subject) | Command::Revoke { subject, .. }) =
        &command;
    let (client, wallet) = subject.sign_in(&call.config()?).await?;
    match command {
        Command::Add { mut scopes, lifetime, chain_id, .. } => {
            // What is signed is built here from what was typed, so the gateway cannot widen it.
            scopes.sort();
            scopes.dedup();
            let scopes: Vec<_> = scopes.iter().map(Scope::to_string).collect();
            let chain_id = if let Some(id) = chain_id { id } else { client.first_chain().await? };
            let (not_before, expires) = (unix_now() - 60, unix_now() + lifetime);
            let terms = json!({ "scopes": scopes, "not_before": not_before, "expires": expires, "chain_id": chain_id });
            let proposal =
                client.send(Method::POST, &["me", "delegates"], &[], Some(&terms)).await?;
            let name = plain(&proposal["delegate"]);
            let delegate = name.parse().context("the gateway named no delegate")?;
            let delegation =
                Delegation { account: wallet.address(), delegate, scopes, not_before, expires };
            let body = json!({ "signature": wallet.sign_hash_sync(&signing_hash(&delegation, chain_id))?.to_string() });
            let mut result =
                client.send(Method::PUT, &["me", "delegates", &name], &[], Some(&body)).await?;
            let handle = plain(&proposal["delegated_signer_key"]);
            result
                .as_object_mut()
                .context("the gateway's answer is not an object")?
                .insert("delegated_signer_key".into(), handle.as_str().into());
            let rows = [
                ("delegated_signer_key", handle),
                ("delegate", name),
                ("expires", moment(Some(expires))),
            ];
            call.output.print(&result, fields(rows))?;
        }
        Command::List(_) => {
            let answer = client.get(&["me", "delegates"], &[]).await?;
            let row = |entry: &Value| {
                [
                    plain(&entry["delegate"]),
                    plain(&entry["authorised"]),
                    moment(entry["expires"].as_u64()),
                    listed(&entry["scopes"]),
                ]
            };
            let rows: Vec<_> =
                answer["delegates"].as_array().into_iter().flatten().map(row).collect();
            call.output
                .print(&answer, table(["delegate", "authorised", "expires", "scopes"], &rows))?;
        }
        Command::Revoke { delegate, .. } => {
            let answer = client
                .send(Method::DELETE, &["me", "delegates", &delegate.to_string()], &[], None)
                .await?;
            call.output.print(&answer, format_args!("revoked {delegate}"))?;
        }
    }
    Ok(Outcome::Success)
}
