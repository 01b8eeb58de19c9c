//! `mcp3 vcp evaluate` and `mcp3 vcp templates`.

use std::path::PathBuf;

use anyhow::Result;
use mcp3_input::label::{escape, quote};
use mcp3_vcp::economic::{template, templates};
use serde_json::json;

use crate::{
    Invocation,
    client::{GatewayFlag, keyed},
    files,
    output::{Outcome, Refusal, items, members, plain, table},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Ask a gateway whether an economic action is allowed. One that is counts against your budget
    Evaluate {
        /// The request as JSON, or - for standard input
        file: PathBuf,
        /// Do not count it
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        gateway: GatewayFlag,
    },
    /// List the templates of mandates, or print one
    Templates {
        /// A template's id
        id: Option<String>,
    },
}

pub(super) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Evaluate { file, dry_run, gateway } => {
            let mut request = files::read_json(&file)?;
            if let Some(members) = request.as_object_mut().filter(|_| dry_run) {
                members.insert("dry_run".into(), true.into());
            }
            let answer = keyed(&gateway.client(&call.config()?)?)
                .post(&["economic", "evaluate"], &request)
                .await?;
            let shown = [
                "decision",
                "limits_from",
                "approval_id",
                "stage",
                "confidence",
                "reason_codes",
                "modified_amount",
                "drift_signals",
                "welfare_flags",
                "standing_signals",
            ];
            let reasoning: Vec<_> =
                items(&answer["reasoning"]).map(|line| escape(&plain(line))).collect();
            call.output.print(
                &answer,
                format_args!("{}\n\n{}", members(&answer, &shown), reasoning.join("\n")),
            )?;
            return Ok(Outcome::of(answer["decision"] == "allow"));
        }
        Command::Templates { id: Some(id) } => {
            let absent = || {
                Refusal::new(
                    "template_not_found",
                    format!("there is no template {}; see `mcp3 vcp templates`", quote(&id)),
                )
            };
            call.output.document(&template(&id).ok_or_else(absent)?)?;
        }
        Command::Templates { id: None } => {
            let rows: Vec<_> = templates()
                .iter()
                .map(|it| [plain(&it["template_id"]), plain(&it["description"])])
                .collect();
            call.output
                .print(&json!({ "templates": templates() }), table(["id", "description"], &rows))?;
        }
    }
    Ok(Outcome::Success)
}
