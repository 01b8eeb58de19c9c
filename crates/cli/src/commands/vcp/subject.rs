//! The `mcp3 vcp` commands about a subject's record at a gateway.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use mcp3_vcp::{Update, from_json};
use serde_json::json;

use super::offline::{checked, context, transitions};
use crate::{
    Invocation,
    client::{GatewayFlag, SubjectFlags, keyed},
    files,
    output::{items, members, plain},
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Sign in to a gateway and store a context, a profile or hooks there
    Set {
        /// A wire string, or names such as space=home company=children
        context: Vec<String>,
        /// A profile as JSON
        #[arg(long, value_name = "FILE")]
        profile: Option<PathBuf>,
        /// A JSON list of your personal hooks
        #[arg(long, value_name = "FILE")]
        hooks: Option<PathBuf>,
        #[command(flatten)]
        subject: SubjectFlags,
    },
    /// Show what you have stored, but for the private context
    Show(SubjectFlags),
    /// Show your transitions, the newest first
    History(SubjectFlags),
    /// Show exactly what an audience would receive
    Preview {
        /// Such as app.example
        audience: String,
        /// As if you had granted these fields too
        #[arg(long, value_delimiter = ',')]
        fields: Vec<String>,
        #[command(flatten)]
        subject: SubjectFlags,
    },
    /// As a platform, publish the manifest of the key in MCP3_API_KEY
    Manifest {
        /// The manifest as JSON
        file: PathBuf,
        #[command(flatten)]
        gateway: GatewayFlag,
    },
    /// As a trusted party, confirm a subject's emergency
    Confirm {
        /// An address or a DID
        subject: String,
        /// The emergency's id, from the subject's vcp section
        id: String,
        /// Find that there is none, instead
        #[arg(long)]
        dismiss: bool,
        #[command(flatten)]
        gateway: GatewayFlag,
    },
}

pub(super) async fn run(command: Command, call: &Invocation) -> Result<()> {
    let (config, out) = (call.config()?, call.output);
    match command {
        Command::Set { context: words, profile, hooks, subject } => {
            let context = (!words.is_empty()).then(|| context(&words)).transpose()?;
            let read = |file: Option<PathBuf>| file.as_deref().map(files::read_json).transpose();
            let (profile, hooks) = (read(profile)?, read(hooks)?);
            ensure!(
                context.is_some() || profile.is_some() || hooks.is_some(),
                "give a context, --profile or --hooks"
            );
            let update = json!({ "context": context, "profile": profile, "hooks": hooks });
            checked("profile", from_json::<Update>(update.clone()))?;
            let mut stored = subject.sign_in(&config).await?.0.update_vcp(&update).await?;
            items(&stored["warnings"])
                .for_each(|warning| out.remark(format_args!("warning: {}", plain(warning))));
            let summary = json!({ "canonical": stored["context"], "risk": stored["risk"], "transition": stored["transition"]["severity"], "profile": stored["profile"]["profile_id"] });
            if let Some(members) = stored.as_object_mut() {
                members.insert("canonical".into(), summary["canonical"].clone());
            }
            out.print(&stored, members(&summary, &["canonical", "risk", "transition", "profile"]))
        }
        Command::Show(subject) => {
            out.document(&subject.sign_in(&config).await?.0.get(&["v1", "me", "vcp"], &[]).await?)
        }
        Command::History(subject) => {
            let history =
                subject.sign_in(&config).await?.0.get(&["v1", "me", "vcp", "history"], &[]).await?;
            out.print(&history, transitions(items(&history["transitions"])))
        }
        Command::Preview { audience, fields, subject } => {
            let query = [("audience", audience.trim()), ("fields", &fields.join(","))];
            out.document(
                &subject
                    .sign_in(&config)
                    .await?
                    .0
                    .get(&["v1", "me", "vcp", "preview"], &query)
                    .await?,
            )
        }
        Command::Manifest { file, gateway } => out.document(
            &keyed(&gateway.client(&config)?)
                .post(&["v1", "platforms"], &files::read_json(&file)?)
                .await?,
        ),
        Command::Confirm { subject, id, dismiss, gateway } => {
            let mut body = json!({ "subject": subject, "id": id });
            if dismiss {
                body["finding"] = "dismiss".into();
            }
            let answer = keyed(&gateway.client(&config)?)
                .post(&["v1", "vcp", "confirmations"], &body)
                .await?;
            out.print(&answer, members(&answer["emergency"], &["id", "verified", "confirmed_by"]))
        }
    }
}
