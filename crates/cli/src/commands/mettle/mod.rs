//! `mcp3 mettle`.

pub(crate) mod agent;
mod commission;
mod credential;
mod issuer;
pub(crate) mod verify;

use anyhow::Result;
use mcp3_mettle::exam::Suite;
use serde_json::json;

use crate::{
    Invocation,
    output::{Outcome, plain, table},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Test an agent, and write its credential
    Verify(Box<verify::Args>),
    /// List the ten suites
    Suites,
    #[command(flatten)]
    Commission(commission::Command),
    #[command(flatten)]
    Credential(credential::Command),
    #[command(flatten)]
    Issuer(issuer::Command),
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Verify(args) => verify::run(*args, call).await,
        Command::Commission(command) => commission::run(command, call).await,
        Command::Credential(command) => credential::run(command, call).await,
        Command::Issuer(command) => issuer::run(command, call).await,
        Command::Suites => {
            let suites = Suite::ALL.map(Suite::describe);
            let rows = suites.each_ref().map(|suite| {
                ["suite_number", "name", "evidence", "description"].map(|key| plain(&suite[key]))
            });
            call.output.print(
                &json!({ "suites": suites }),
                table(["no", "suite", "evidence", "tests"], &rows),
            )?;
            Ok(Outcome::Success)
        }
    }
}
