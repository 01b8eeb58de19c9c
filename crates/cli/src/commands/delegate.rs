//! `mcp3 delegate`.

use alloy_primitives::Address;
use anyhow::Result;
use mcp3_mco::Scope;
use mcp3_net::Method;
use serde_json::Value;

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
        Command::Add { scopes, lifetime, chain_id, .. } => {
            let chain_id = if let Some(id) = chain_id { id } else { client.first_chain().await? };
            let result = client.delegate(&wallet, &scopes, lifetime, chain_id).await?;
            let names =
                ["delegated_signer_key", "delegate"].map(|name| (name, plain(&result[name])));
            call.output.print(
                &result,
                fields(names.into_iter().chain([("expires", moment(result["expires"].as_u64()))])),
            )?;
        }
        Command::List(_) => {
            let answer = client.get(&["v1", "me", "delegates"], &[]).await?;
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
                .send(Method::DELETE, &["v1", "me", "delegates", &delegate.to_string()], &[], None)
                .await?;
            call.output.print(&answer, format_args!("revoked {delegate}"))?;
        }
    }
    Ok(Outcome::Success)
}
