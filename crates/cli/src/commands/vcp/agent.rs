//! `mcp3 vcp agent`. Each command sends the key in `MCP3_API_KEY`.

use std::path::PathBuf;

use anyhow::Result;
use mcp3_client::Method;
use serde_json::{Value, json};

use crate::{
    Invocation,
    client::{GatewayFlag, keyed},
    keys,
    output::{items, listed, members, moment, plain, table},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Register an agent, or change its key or whom it accepts
    Register {
        #[command(flatten)]
        agent: Agent,
        /// Its Ed25519 private key, which is made if the file is not there. Only the public half is sent
        #[arg(long, value_name = "PEM_FILE")]
        key: PathBuf,
        /// Other owners' agents or hosts whose messages it takes, or *
        #[arg(long, value_delimiter = ',')]
        accept: Vec<String>,
    },
    /// List your agents
    List(GatewayFlag),
    /// Delete an agent and its inbox
    Remove(Agent),
    /// Read an agent's messages
    Inbox {
        #[command(flatten)]
        agent: Agent,
        /// Delete those that were printed
        #[arg(long)]
        clear: bool,
    },
    /// Show whether an agent's escalations have been acknowledged
    Escalations(Agent),
}

#[derive(clap::Args)]
pub(crate) struct Agent {
    /// agent://HOST/NAME, where the host is your key's audience, or ends in .local for an operator's key
    id: String,
    #[command(flatten)]
    gateway: GatewayFlag,
}

pub(super) async fn run(command: Command, call: &Invocation) -> Result<()> {
    let (config, out) = (call.config()?, call.output);
    let client = |gateway: &GatewayFlag| gateway.client(&config).map(|client| keyed(&client));
    match command {
        Command::Register { agent, key, accept } => {
            let public_key = keys::kept_ed25519(&key, "key for the agent")?.public_key().to_pem();
            let body = json!({ "id": agent.id, "public_key": public_key, "accept": accept });
            let answer = client(&agent.gateway)?.post(&["v1", "agents"], &body).await?;
            out.print(&answer, members(&answer, &["id", "accept"]))
        }
        Command::List(gateway) => {
            let answer = client(&gateway)?.get(&["v1", "agents"], &[]).await?;
            let rows: Vec<_> = items(&answer["agents"])
                .map(|it| [listed(&it["accept"]), plain(&it["id"])])
                .collect();
            out.print(&answer, table(["accepts", "id"], &rows))
        }
        Command::Remove(Agent { id, gateway }) => {
            let answer = client(&gateway)?
                .send(Method::DELETE, &["v1", "agents"], &[("id", &id)], None)
                .await?;
            out.print(&answer, format_args!("removed {id}"))
        }
        Command::Inbox { agent: Agent { id, gateway }, clear } => {
            let (client, path) = (client(&gateway)?, ["v1", "agents", "inbox"]);
            let answer = client.get(&path, &[("id", &id)]).await?;
            out.document(&answer)?;
            if let Some(last) = items(&answer["messages"]).last().filter(|_| clear) {
                client
                    .send(
                        Method::DELETE,
                        &path,
                        &[("id", &id), ("through", &plain(&last["number"]))],
                        None,
                    )
                    .await?;
            }
            Ok(())
        }
        Command::Escalations(Agent { id, gateway }) => {
            let answer =
                client(&gateway)?.get(&["v1", "agents", "escalations"], &[("id", &id)]).await?;
            let row = |it: &Value| {
                [
                    moment(it["received"].as_u64()),
                    plain(&it["severity"]),
                    plain(&it["status"]),
                    plain(&it["message_id"]),
                    plain(&it["recipient"]),
                ]
            };
            let rows: Vec<_> = items(&answer["escalations"]).map(row).collect();
            out.print(&answer, table(["sent", "severity", "status", "message", "to"], &rows))
        }
    }
}
