//! `mcp3 vcp`.

use anyhow::Result;
use mcp3_net::Method;
use mcp3_vcp::Context;
use serde_json::json;

use crate::{
    Invocation,
    client::SubjectFlags,
    output::{Outcome, Refusal, fields},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Check a context string, and print its canonical form and risk level
    Parse {
        /// For example '📍🏡|👥👶'
        context: String,
    },
    /// Sign in to a gateway and store a context there
    Set {
        /// For example '📍🏡|👥👶'
        context: String,
        #[command(flatten)]
        subject: SubjectFlags,
    },
}

pub(crate) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let (Command::Parse { context } | Command::Set { context, .. }) = &command;
    let context: Context =
        context.parse().map_err(|error| Refusal::new("invalid_vcp_context", error))?;
    let (canonical, risk) = (context.to_string(), context.risk().to_string());
    if let Command::Set { subject, .. } = command {
        let (client, _) = subject.sign_in(&call.config()?).await?;
        client
            .send(Method::PUT, &["me", "vcp"], &[], Some(&json!({ "context": canonical })))
            .await?;
    }
    call.output.print(
        &json!({ "canonical": canonical, "risk": risk }),
        fields([("canonical", canonical.clone()), ("risk", risk.clone())]),
    )?;
    Ok(Outcome::Success)
}
