//! `mcp3 vcp message`.

use std::{path::PathBuf, time::Duration};

use anyhow::{Context, Result};
use mcp3_client::Error;
use mcp3_indexer::unix_now;
use mcp3_input::ed25519::SecretKey;
use mcp3_vcp::message::{Envelope, MessageType, legacy};
use serde_json::json;

use super::offline::checked;
use crate::{
    Invocation,
    client::GatewayFlag,
    files,
    output::{Outcome, members},
    settings::issuer_key,
};

/// The waits before each retry, in seconds.
const RETRIES: [u64; 3] = [1, 2, 4];

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Sign a payload and send it
    Send {
        /// The payload's type
        #[arg(value_parser = clap::builder::PossibleValuesParser::new(MessageType::NAMES.iter().copied()))]
        r#type: String,
        /// The payload as JSON, or - for standard input
        payload: PathBuf,
        /// An agent's id, or broadcast
        #[arg(long)]
        to: String,
        #[command(flatten)]
        sender: Sender,
    },
    /// Acknowledge an escalation
    Ack {
        /// Its envelope, or - for standard input
        file: PathBuf,
        #[command(flatten)]
        sender: Sender,
    },
    /// Check an envelope's form, signature and time
    Check {
        /// The envelope, or - for standard input
        file: PathBuf,
        /// Its sender's public key
        #[arg(long, value_name = "PEM_FILE")]
        key: PathBuf,
        /// Judge it at this time instead of now
        #[arg(long, value_name = "UNIX_TIME")]
        at: Option<u64>,
    },
    /// Read a version 1.0 message in either form, and print it in brackets, or with --json as JSON
    Convert {
        /// The message, or - for standard input
        file: PathBuf,
    },
}

#[derive(clap::Args)]
pub(crate) struct Sender {
    /// The sending agent's id
    #[arg(long)]
    from: String,
    /// Its Ed25519 private key
    #[arg(long, value_name = "PEM_FILE")]
    key: PathBuf,
    /// Print the signed envelope instead of sending it
    #[arg(long)]
    print: bool,
    #[command(flatten)]
    gateway: GatewayFlag,
}

impl Sender {
    async fn send(self, envelope: Envelope, call: &Invocation) -> Result<()> {
        let key = SecretKey::from_pem(&files::read_text(&self.key)?);
        let signed = json!(
            envelope.signed(&key.with_context(|| format!("cannot use {}", self.key.display()))?)
        );
        if self.print {
            return call.output.document(&signed);
        }
        let (client, mut waits) = (self.gateway.client(&call.config()?)?, RETRIES.into_iter());
        let answer = loop {
            let answer = client.post(&[".well-known", "vcp", "messages"], &signed).await;
            match (&answer, waits.next()) {
                (
                    Err(Error::Unreachable { .. } | Error::Refused { status: 429 | 500.., .. }),
                    Some(seconds),
                ) => {
                    tokio::time::sleep(Duration::from_secs(seconds)).await;
                }
                _ => break answer?,
            }
        };
        call.output.print(&answer, members(&answer, &["status", "message_id", "undelivered"]))
    }
}

pub(super) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    let read = |file: PathBuf| {
        let json = files::read_json(&file)?;
        // An inbox that holds one message, or one of its items, will do.
        let item = match json["messages"].as_array().map(Vec::as_slice) {
            Some([only]) => only,
            Some(all) => anyhow::bail!(
                "{} is an inbox of {} messages; give one of them",
                file.display(),
                all.len()
            ),
            None => &json,
        };
        checked("message", Envelope::from_json(item.get("message").unwrap_or(item).clone()))
    };
    match command {
        Command::Send { r#type, payload, to, sender } => {
            let (r#type, mut payload) = (
                MessageType::from_name(&r#type).context("unknown type")?,
                files::read_json(&payload)?,
            );
            // Only this project reads a context that is written in names.
            if let Some(context) =
                payload["context"].as_str().and_then(|text| text.parse::<mcp3_vcp::Context>().ok())
            {
                payload["context"] = json!(context);
            }
            let envelope =
                Envelope::new(r#type, &sender.from, &to, payload, unix_now(), rand::random());
            sender.send(checked("message", envelope)?, call).await?;
        }
        Command::Ack { file, sender } => {
            let answer = read(file)?.acknowledgement(&sender.from, unix_now(), rand::random());
            sender.send(checked("message", answer)?, call).await?;
        }
        Command::Check { file, key, at } => {
            let envelope = read(file)?;
            let reason = envelope
                .verify(&issuer_key(&key)?, at.unwrap_or_else(unix_now))
                .err()
                .map(|why| why.to_string());
            let verdict = json!({ "valid": reason.is_none(), "reason": reason, "sender": envelope.sender(), "message_id": envelope.id() });
            call.output
                .print(&verdict, members(&verdict, &["valid", "reason", "sender", "message_id"]))?;
            return Ok(Outcome::of(reason.is_none()));
        }
        Command::Convert { file } => {
            let message: legacy::Message = checked("message", files::read_text(&file)?.parse())?;
            call.output.print(&message.to_json(), &message)?;
        }
    }
    Ok(Outcome::Success)
}
