//! `mcp3 mettle open` and `mcp3 mettle answer`: a session that a relying party sets for an agent.

use std::{path::PathBuf, sync::Arc};

use alloy_primitives::Address;
use alloy_signer::SignerSync;
use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, Error, Result, ensure};
use async_trait::async_trait;
use mcp3_mettle::exam::{
    Agent, Answers, Difficulty, Examiner, PRIVATE_STEP, Step, answers_message, sit,
};
use serde_json::{Value, json};

use super::{agent::AgentFlags, verify::show};
use crate::{
    Invocation,
    client::{Client, GatewayFlag, keyed},
    files,
    keys::WalletFlags,
    output::{Outcome, members, plain},
    settings::address,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// As a relying party, open a session for an agent, and print what to send it. Your key is read from MCP3_API_KEY
    Open {
        /// The address of the agent's working key
        #[arg(value_parser = address)]
        agent: Address,
        /// A challenge of your own, which the credential will hold
        #[arg(long)]
        nonce: String,
        /// Your private challenges, as JSON: {"NAME": {"instruction": "…", "answer": "…"}}
        #[arg(long, value_name = "FILE")]
        challenges: Option<PathBuf>,
        /// A suite, or `basic` or `all`. Can be repeated
        #[arg(long, value_name = "NAME", value_delimiter = ',', default_value = "basic")]
        suite: Vec<String>,
        /// easy, standard or hard
        #[arg(long, default_value = "standard")]
        difficulty: Difficulty,
        #[command(flatten)]
        gateway: GatewayFlag,
    },
    /// Have your agent answer a relying party's session, and sign its answers with your key
    Answer(Box<AnswerArgs>),
}

#[derive(clap::Args)]
pub(crate) struct AnswerArgs {
    /// What `mcp3 mettle open` printed, or - for standard input
    file: PathBuf,
    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    agent: AgentFlags,
}

/// A session at a gateway, in which every answer is signed.
struct Signed {
    client: Client,
    key: PrivateKeySigner,
    id: String,
    nonce: String,
}

impl Signed {
    async fn post(
        &self,
        path: &[&str],
        step: &str,
        answers: &Answers,
        mut body: Value,
    ) -> Result<Value> {
        let message = answers_message(&self.id, &self.nonce, step, answers);
        body["signature"] = self.key.sign_message_sync(message.as_bytes())?.to_string().into();
        body["answers"] = json!(answers);
        let path = [&["api", "mettle", "sessions", &self.id], path].concat();
        Ok(self.client.post(&path, &body).await?)
    }

    async fn answer_private(
        &self,
        instructions: &Value,
        agent: &mut dyn Agent<Error>,
    ) -> Result<()> {
        let challenge = |(name, instruction): (&String, &Value)| {
            (
                name.clone(),
                json!({ "type": PRIVATE_STEP, "instruction": instruction, "answer_format": "a string" }),
            )
        };
        let challenges: Answers =
            instructions.as_object().into_iter().flatten().map(challenge).collect();
        if challenges.is_empty() {
            return Ok(());
        }
        let instruction =
            r#"Reply with one JSON object and nothing else: {"answers": {NAME: ANSWER, …}}."#;
        let message = json!({ "type": "challenges", "instruction": instruction, "suite": PRIVATE_STEP, "round": null, "feedback": null, "challenges": challenges });
        let reply = agent.reply(&message).await?;
        let answers =
            reply.get("answers").unwrap_or(&reply).as_object().cloned().unwrap_or_default();
        self.post(&[PRIVATE_STEP], PRIVATE_STEP, &answers, json!({})).await.map(drop)
    }
}

#[async_trait]
impl Examiner<Error> for Signed {
    async fn standing(&mut self) -> Result<Value> {
        Ok(self.client.mettle_session(&self.id).await?)
    }

    async fn submit(&mut self, Step { suite, round }: Step, answers: Answers) -> Result<Value> {
        match round.map(|round| round.to_string()) {
            Some(round) => {
                self.post(
                    &["rounds", &round, "answer"],
                    &format!("round-{round}"),
                    &answers,
                    json!({}),
                )
                .await
            }
            None => self.post(&["verify"], suite.name(), &answers, json!({ "suite": suite })).await,
        }
    }
}

pub(super) async fn run(command: Command, call: &Invocation) -> Result<Outcome> {
    match command {
        Command::Open { agent, nonce, challenges, suite, difficulty, gateway } => {
            let challenges = challenges.as_deref().map(files::read_json).transpose()?;
            let request = json!({ "agent": agent, "nonce": nonce, "challenges": challenges, "suites": suite, "difficulty": difficulty });
            let opening = keyed(&gateway.client(&call.config()?)?).mettle_start(&request).await?;
            call.output.document(&opening).map(|()| Outcome::Success)
        }
        Command::Answer(args) => answer(*args, call).await,
    }
}

async fn answer(args: AnswerArgs, call: &Invocation) -> Result<Outcome> {
    let opening = files::read_json(&args.file)?;
    let commission = opening.get("commission").context("that is not a relying party's session")?;
    let key = args.wallet.signer()?;
    let agent = plain(&commission["agent"]);
    ensure!(
        agent == key.address().to_string(),
        "the session is for {agent}, and your key is {}",
        key.address()
    );

    let client = args.gateway.client(&call.config()?)?;
    let client = client.with_signed_requests(Arc::new(key.clone()), client.first_chain().await?);
    let nonce = commission["nonce"].as_str().unwrap_or_default().into();
    let mut session = Signed { client, key, id: plain(&opening["session_id"]), nonce };
    let mut agent = args.agent.start()?;
    session.answer_private(&commission["private_challenges"], &mut *agent).await?;
    let output = call.output;
    sit(&opening, &mut session, &mut *agent, |step, outcome| show(output, step, outcome)).await?;

    let result = session.client.mettle_result(&session.id).await?;
    output
        .print(&result, members(&result, &["overall_passed", "tier", "shown", "credential_jwt"]))?;
    Ok(Outcome::of(result["overall_passed"] == true))
}
