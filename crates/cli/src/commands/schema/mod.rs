//! `mcp3 schema`.

mod act;
pub(crate) mod add;
mod backend;
mod from_abi;
mod lint;
mod list;
mod publish;
mod resolve;
mod source;

use anyhow::Result;

use crate::{Invocation, output::Outcome};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check a schema file, store it, and print its URI for scripts/Publish.s.sol
    Add(add::Args),
    /// Check a schema file or a folder of them, store them, and publish them in one transaction
    Publish(Box<publish::Args>),
    /// Find likely mistakes in a schema file or a folder of them. The exit code is 1 for an error or a warning
    Lint(lint::Args),
    /// Write an intent schema for a contract's function
    FromAbi(from_abi::Args),
    /// Look a schema up by its id
    Resolve(resolve::Args),
    /// List and search schemas
    #[command(visible_alias = "search")]
    List(list::Args),
    /// Check a JSON instance against a schema
    Validate(act::Args),
    /// Turn a valid intent into an unsigned transaction
    Tx(act::TransactionArgs),
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Add(args) => add::run(args, call).await,
        Command::Publish(args) => publish::run(*args, call).await,
        Command::Lint(args) => lint::run(args, call).await,
        Command::FromAbi(args) => from_abi::run(&args, call),
        Command::Resolve(args) => resolve::run(args, call).await,
        Command::List(args) => list::run(args, call).await,
        Command::Validate(args) => act::validate(args, call).await,
        Command::Tx(args) => act::transaction(args, call).await,
    }
}
