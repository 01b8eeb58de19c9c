//! `mcp3 schema`.

mod act;
pub(crate) mod add;
mod backend;
mod list;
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
    /// List and search schemas
    #[command(visible_alias = "search")]
    List(list::Args),
    /// Check a JSON instance against a schema
    Validate(act::Args),
    /// Turn a valid intent into an unsigned transaction
    Tx(act::Args),
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Add(args) => add::run(args, call).await,
        Command::Publish(args) => publish::run(args, call).await,
        Command::Resolve(args) => resolve::run(args, call).await,
        Command::List(args) => list::run(args, call).await,
        Command::Validate(args) => act::validate(args, call).await,
        Command::Tx(args) => act::transaction(args, call).await,
    }
}
