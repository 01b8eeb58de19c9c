//! `mcp3 mandate`.

use std::path::PathBuf;

use anyhow::Result;
use mcp3_client::Method;
use mcp3_input::label::quote;
use serde_json::{Value, json};

use crate::{
    Invocation,
    client::{Client, SubjectFlags},
    files,
    output::{Outcome, Refusal, fields, items, listed, plain, table},
};

const MANDATES: [&str; 2] = ["v1", "mandates"];

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Set limits for an agent, and print the mandate's id
    Add(Terms),
    /// List your mandates, and the actions that wait for you
    List(SubjectFlags),
    /// Give a mandate new terms. What has been spent still counts
    Change {
        /// The mandate's id
        id: String,
        #[command(flatten)]
        terms: Terms,
    },
    /// End a mandate
    End(Which),
    /// Let one action that waits go ahead, once
    Approve(Which),
    /// Refuse one action that waits
    Decline(Which),
}

#[derive(clap::Args)]
struct Terms {
    /// The audience of the agent's API key, its address, or the host of an OAuth client
    agent: String,
    /// The limits as JSON, such as {"budget_limit": 100}, or - for standard input
    file: PathBuf,
    /// Your word on each vendor, as JSON: {"NAME": {"trust_score": 0.9}}. Any other then needs your approval
    #[arg(long, value_name = "FILE")]
    counterparties: Option<PathBuf>,
    #[command(flatten)]
    subject: SubjectFlags,
}

#[derive(clap::Args)]
struct Which {
    /// Its id, from `mcp3 mandate list`
    id: String,
    #[command(flatten)]
    subject: SubjectFlags,
}

impl Terms {
    fn body(&self, call: &Invocation) -> Result<Value> {
        let agent = self.agent.trim();
        if agent.contains(['/', ' ']) || agent.ends_with(".eth") {
            call.output.remark(format_args!(
                "warning: only a key whose audience is exactly {} will match; a wallet is named by its address, and an OAuth client by its host",
                quote(agent)
            ));
        }
        let limits = files::read_json(&self.file)?;
        // A template holds its limits in this member.
        let limits = limits.get("fiduciary_mandate").unwrap_or(&limits);
        let mut body = json!({ "agent": agent, "mandate": limits });
        if let Some(path) = &self.counterparties {
            body["counterparties"] = files::read_json(path)?;
        }
        Ok(body)
    }
}

pub(crate) async fn run(Args { command }: Args, call: &Invocation) -> Result<Outcome> {
    let subject = match &command {
        Command::List(subject) => subject,
        Command::Add(terms) | Command::Change { terms, .. } => &terms.subject,
        Command::End(which) | Command::Approve(which) | Command::Decline(which) => &which.subject,
    };
    let (client, _) = subject.sign_in(&call.config()?).await?;
    match &command {
        Command::Add(terms) => {
            let added = client.post(&MANDATES, &terms.body(call)?).await?;
            call.output.print(&added, plain(&added["id"]))?;
        }
        Command::List(_) => {
            let all = client.get(&MANDATES, &[]).await?;
            let described: Vec<_> = items(&all["mandates"]).map(describe).collect();
            let text = if described.is_empty() {
                "You have no mandates.".into()
            } else {
                described.join("\n\n")
            };
            call.output.print(&all, text)?;
        }
        Command::Change { id, terms } => {
            let path = ["v1", "mandates", id.trim()];
            let changed = client.send(Method::PUT, &path, &[], Some(&terms.body(call)?)).await?;
            call.output.print(&changed, describe(&changed))?;
        }
        Command::End(Which { id, .. }) => {
            let ended =
                client.send(Method::DELETE, &["v1", "mandates", id.trim()], &[], None).await?;
            call.output.print(&ended, format_args!("ended {}", plain(&ended["ended"])))?;
        }
        Command::Approve(which) => decide(&client, which.id.trim(), "approve", call).await?,
        Command::Decline(which) => decide(&client, which.id.trim(), "decline", call).await?,
    }
    Ok(Outcome::Success)
}

async fn decide(client: &Client, id: &str, decision: &str, call: &Invocation) -> Result<()> {
    let all = client.get(&MANDATES, &[]).await?;
    let has_it = |mandate: &&Value| items(&mandate["approvals"]).any(|it| it["id"] == id);
    let mandate = items(&all["mandates"]).find(has_it).ok_or_else(|| {
        let detail =
            format!("no action with the id {} waits for you; see `mcp3 mandate list`", quote(id));
        Refusal::new("approval_not_found", detail)
    })?;
    let path = ["v1", "mandates", &plain(&mandate["id"]), "approvals", id];
    let decided = client.post(&path, &json!({ "decision": decision })).await?;
    let [status, amount, currency] =
        ["status", "amount", "currency"].map(|name| plain(&decided[name]));
    call.output.print(&decided, format_args!("{status}: {amount} {currency}"))
}

fn describe(mandate: &Value) -> String {
    let [currency, in_period, in_all] =
        ["currency", "in_period", "in_all"].map(|name| plain(&mandate["spent"][name]));
    let head = fields([
        ("id", plain(&mandate["id"])),
        ("agent", plain(&mandate["agent"])),
        ("limits", plain(&mandate["mandate"])),
        ("spent", format!("{in_period} {currency} in this period, and {in_all} in all")),
    ]);
    let waiting = items(&mandate["approvals"]).filter(|it| it["status"] == "pending");
    let row = |it: &Value| {
        let [id, amount, vendor, description] =
            ["id", "amount", "vendor", "description"].map(|name| plain(&it[name]));
        [id, amount, vendor, listed(&it["reasons"]), description]
    };
    let rows: Vec<_> = waiting.map(row).collect();
    if rows.is_empty() {
        return head;
    }
    format!("{head}\n\n{}", table(["waiting", "amount", "vendor", "why", "the agent says"], &rows))
}
