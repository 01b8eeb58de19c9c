//! `mcp3 vcp`.

mod agent;
mod economic;
mod message;
mod offline;
mod subject;

use anyhow::Result;

use crate::{Invocation, output::Outcome};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Offline(offline::Command),
    #[command(flatten)]
    Subject(subject::Command),
    /// Register agents with a gateway, and read their inboxes
    #[command(subcommand)]
    Agent(agent::Command),
    /// Check, sign and send messages between agents
    #[command(subcommand)]
    Message(message::Command),
    #[command(flatten)]
    Economic(economic::Command),
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Offline(command) => offline::run(command, call).map(|()| Outcome::Success),
        Command::Subject(command) => subject::run(command, call).await.map(|()| Outcome::Success),
        Command::Agent(command) => agent::run(command, call).await.map(|()| Outcome::Success),
        Command::Message(command) => message::run(command, call).await,
        Command::Economic(command) => economic::run(command, call).await,
    }
}
