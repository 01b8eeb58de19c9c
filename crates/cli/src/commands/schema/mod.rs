//! `mcp3 schema`.

mod add;
mod publish;
mod resolve;

use anyhow::Result;

use crate::{Invocation, output::Outcome};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check a schema file, store it, and print its URI for scripts/Publish.s.sol
    Add(add::Args),
    /// Check a schema file, store it, and publish it in a registry
    Publish(publish::Args),
    /// Look a schema up by its id
    Resolve(resolve::Args),
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Add(args) => add::run(args, call).await,
        Command::Publish(args) => publish::run(args, call).await,
        Command::Resolve(args) => resolve::run(args, call).await,
    }
}
