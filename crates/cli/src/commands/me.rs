//! `mcp3 me`.

use anyhow::{Result, ensure};
use mcp3_mco::Scope;
use mcp3_net::Method;
use serde_json::{Value, json};

use crate::{
    Invocation,
    client::{Client, SubjectFlags},
    output::{Outcome, listed, moment, plain, table},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make public scopes need a grant
    Close(Scopes),
    /// Make closed scopes public again
    Open(Scopes),
    /// Show your grants' history, and who has received which private fields
    Audit {
        /// Continue from where an earlier page ended
        #[arg(long)]
        cursor: Option<String>,
        #[command(flatten)]
        subject: SubjectFlags,
    },
    /// Delete all that the gateway holds about you. Closed scopes become public again
    Erase {
        /// Confirm it; it cannot be undone
        #[arg(long)]
        yes: bool,
        #[command(flatten)]
        subject: SubjectFlags,
    },
}

#[derive(clap::Args)]
pub(crate) struct Scopes {
    /// Such as read.tokens
    #[arg(required = true, value_delimiter = ',')]
    scopes: Vec<Scope>,
    #[command(flatten)]
    subject: SubjectFlags,
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let sign_in =
        async |subject: &SubjectFlags| anyhow::Ok(subject.sign_in(&call.config()?).await?.0);
    match command {
        Command::Close(args) => {
            set_closed(&sign_in(&args.subject).await?, &args.scopes, true, call).await?
        }
        Command::Open(args) => {
            if let Some(scope) = args.scopes.iter().find(|scope| scope.is_private()) {
                anyhow::bail!(
                    "{scope} is always private; give it to an audience with `mcp3 grant add`"
                );
            }
            set_closed(&sign_in(&args.subject).await?, &args.scopes, false, call).await?;
        }
        Command::Audit { cursor, subject } => {
            let query = Vec::from_iter(cursor.as_deref().map(|cursor| ("cursor", cursor)));
            let page = sign_in(&subject).await?.get(&["v1", "me", "audit"], &query).await?;
            let row = |entry: &Value| {
                let whom = ["audience", "delegate", "group"].map(|key| plain(&entry[key])).concat();
                let shown =
                    [entry.pointer("/vcp/data_shared"), entry.get("fields"), entry.get("scopes")];
                let mut what = shown.into_iter().flatten().next().map(listed).unwrap_or_default();
                if entry["opened"].get(0).is_some() {
                    what += &format!(" (opened {})", listed(&entry["opened"]));
                }
                [moment(entry["time"].as_u64()), plain(&entry["event"]), whom, what]
            };
            let rows: Vec<_> = page["entries"].as_array().into_iter().flatten().map(row).collect();
            call.output.print(&page, table(["time", "event", "to", "what"], &rows))?;
            if let Some(next) = page["next"].as_str().filter(|_| !call.output.json) {
                call.output.remark(format_args!("There is more: --cursor {next}"));
            }
        }
        Command::Erase { yes, subject } => {
            ensure!(
                yes,
                "this deletes your context, credentials, grants and audit record for good; add --yes to go on"
            );
            let answer =
                sign_in(&subject).await?.send(Method::DELETE, &["v1", "me"], &[], None).await?;
            call.output.print(&answer, format_args!("erased {}", plain(&answer["erased"])))?;
        }
    }
    Ok(Outcome::Success)
}

async fn set_closed(
    client: &Client,
    scopes: &[Scope],
    close: bool,
    call: &Invocation,
) -> Result<()> {
    let before = client.get(&["v1", "me", "scopes"], &[]).await?;
    let mut closed = before["closed"].as_array().cloned().unwrap_or_default();
    closed.retain(|name| scopes.iter().all(|scope| name != scope.name()));
    closed.extend(scopes.iter().filter(|_| close).map(|scope| json!(scope)));
    let after = client
        .send(Method::PUT, &["v1", "me", "scopes"], &[], Some(&json!({ "closed": closed })))
        .await?;
    let names = Some(listed(&after["closed"])).filter(|names| !names.is_empty());
    call.output.print(&after, format_args!("closed: {}", names.as_deref().unwrap_or("none")))
}
