//! `mcp3 grant`.

use anyhow::Result;
use mcp3_input::label::quote;
use mcp3_mco::Scope;
use serde_json::{Value, json};

use crate::{
    Invocation,
    client::SubjectFlags,
    output::{Outcome, Refusal, listed, moment, plain, table},
    settings::span,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Let an audience read private or closed scopes
    Add {
        /// The audience of an API key, or the address of a caller who signs its requests
        audience: String,
        /// What it may read
        #[arg(long, required = true, value_delimiter = ',')]
        scopes: Vec<Scope>,
        /// With read.vcp, the fields that need consent, such as noise_mode or personal_state
        #[arg(long, value_delimiter = ',')]
        fields: Vec<String>,
        /// For how long
        #[arg(long = "for", value_name = "TIME", default_value = "30d", value_parser = span)]
        lifetime: u64,
        #[command(flatten)]
        subject: SubjectFlags,
    },
    /// List your grants
    List(SubjectFlags),
    /// End a grant, or all of an audience's
    Revoke {
        /// A grant's id, or an audience
        which: String,
        #[command(flatten)]
        subject: SubjectFlags,
    },
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let (Command::Add { subject, .. } | Command::List(subject) | Command::Revoke { subject, .. }) =
        &command;
    let (client, wallet) = subject.sign_in(&call.config()?).await?;
    match command {
        Command::Add { audience, scopes, fields, lifetime, .. } => {
            let fields = fields.iter().map(|field| format!("vcp:{}", field.trim()));
            let scopes = scopes.iter().map(Scope::to_string).chain(fields).collect();
            let added = client.grant(&wallet, audience.trim(), scopes, lifetime).await?;
            call.output.print(&added, rows(std::slice::from_ref(&added)))?;
        }
        Command::List(_) => {
            let grants = client.grants().await?;
            call.output.print(&json!({ "grants": grants }), rows(&grants))?;
        }
        Command::Revoke { which, .. } => {
            let mut grants = client.grants().await?;
            grants.retain(|grant| {
                ["id", "audience"]
                    .iter()
                    .any(|key| plain(&grant[key]).eq_ignore_ascii_case(which.trim()))
            });
            if grants.is_empty() {
                let detail = format!(
                    "you have no grant whose id or audience is {}; see `mcp3 grant list`",
                    quote(&which)
                );
                return Err(Refusal::new("grant_not_found", detail).into());
            }
            for grant in &grants {
                client.revoke_grant(&plain(&grant["id"])).await?;
            }
            call.output.print(
                &json!({ "revoked": grants }),
                format_args!("revoked:\n{}", rows(&grants)),
            )?;
        }
    }
    Ok(Outcome::Success)
}

fn rows(grants: &[Value]) -> String {
    let row = |grant: &Value| {
        [
            plain(&grant["audience"]),
            listed(&grant["scopes"]),
            moment(grant["expires"].as_u64()),
            plain(&grant["id"]),
        ]
    };
    table(["audience", "scopes", "expires", "id"], &grants.iter().map(row).collect::<Vec<_>>())
}
