//! `mcp3 me`.

use anyhow::{Result, bail};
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
    /// Delete all that the gateway holds about you
    Erase {
        /// Confirm it; it cannot be undone
        #[arg(long)]
        yes: bool,
        /// Keep your closed scopes closed. Otherwise they become public again
        #[arg(long)]
        keep_closed: bool,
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
                bail!("{scope} is always private; give it to an audience with `mcp3 grant add`");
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
        Command::Erase { yes, keep_closed, subject } => {
            erase(&sign_in(&subject).await?, yes, keep_closed, call).await?
        }
    }
    Ok(Outcome::Success)
}

async fn erase(client: &Client, yes: bool, keep_closed: bool, call: &Invocation) -> Result<()> {
    if !yes {
        let closed = listed(&client.get(&["v1", "me", "scopes"], &[]).await?["closed"]);
        let opening = match closed.is_empty() || keep_closed {
            true => String::new(),
            false => format!(", and makes {closed} public again unless you add --keep-closed"),
        };
        bail!(
            "this deletes your context, credentials, grants, mandates and audit record for good{opening}; add --yes to go on"
        );
    }
    // An older gateway would ignore the parameter, so its answer is what is reported.
    let query = Vec::from_iter(keep_closed.then_some(("keep_closed", "true")));
    let answer = client.send(Method::DELETE, &["v1", "me"], &query, None).await?;
    let mut lines = vec![format!("erased {}", plain(&answer["erased"]))];
    for (key, label) in [("closed", "still closed"), ("opened", "public again")] {
        lines.extend(answer.get(key).map(|scopes| format!("{label}: {}", listed(scopes))));
    }
    call.output.print(&answer, lines.join("\n"))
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
