//! `mcp3 mettle verify`.

use std::{path::PathBuf, time::Instant};

use anyhow::{Context, Error, Result, ensure};
use async_trait::async_trait;
use mcp3_indexer::unix_now;
use mcp3_mettle::{
    Terms,
    exam::{
        Answers, Difficulty, Examiner, PUZZLE_SET, Plan, Seed, Session, Step, Submission, Suite,
        Transcript, sit,
    },
};
use serde_json::{Value, json};

use super::agent::AgentFlags;
use crate::{
    Invocation,
    client::{Client, GatewayFlag, keyed},
    files,
    keys::{self, WalletFlags},
    output::{Outcome, Output, fields, listed, plain},
    settings::Config,
};

const SELF_HOSTED: &str = "mettle:self-hosted";

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("which").required(true), group = clap::ArgGroup::new("remote"))]
pub(crate) struct Args {
    /// Suites 1 to 5
    #[arg(long, group = "which")]
    basic: bool,
    /// All ten suites
    #[arg(long, group = "which")]
    full: bool,
    /// One suite. Can be repeated
    #[arg(long, group = "which", value_name = "NAME", value_delimiter = ',')]
    suite: Vec<String>,
    /// easy, standard or hard
    #[arg(long, default_value = "standard")]
    difficulty: Difficulty,
    /// Make the puzzles from this text. With --notarize, a seed that the gateway gave out
    #[arg(long, conflicts_with = "hosted")]
    seed: Option<Seed>,
    /// Whom the credential names, such as a wallet's address [default: the model]
    #[arg(long, value_name = "NAME")]
    entity_id: Option<mcp3_vcp::Text>,
    /// Run here, and have a gateway mark the answers again and sign. Its key is read from MCP3_API_KEY or METTLE_API_KEY
    #[arg(long, group = "remote")]
    notarize: bool,
    /// Have a gateway run the session, measure the time and sign
    #[arg(long, group = "remote")]
    hosted: bool,
    /// Sign in to that gateway, so that the credential is bound to your wallet
    #[arg(long, requires = "remote")]
    sign_in: bool,
    /// Where to write the credential
    #[arg(long, short, value_name = "FILE", default_value = "mettle.jwt")]
    output: PathBuf,
    /// The folder of the key that self-signs, unless METTLE_VCP_SIGNING_KEY holds one [default: .mcp3]
    #[arg(long, env = "MCP3_DATA_DIR", value_name = "FOLDER")]
    data_dir: Option<PathBuf>,
    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    agent: AgentFlags,
}

/// A session in this process, and the record of it that a notary needs.
struct Local {
    session: Session,
    opened: (Instant, u64),
    answered_ms: u64,
    submissions: Vec<Submission>,
}

impl Local {
    fn now_ms(&self) -> u64 {
        self.opened.1 + self.opened.0.elapsed().as_millis() as u64
    }
}

#[async_trait]
impl Examiner<Error> for Local {
    async fn standing(&mut self) -> Result<Value> {
        Ok(self.session.standing(self.now_ms()))
    }

    async fn submit(&mut self, Step { suite, round }: Step, answers: Answers) -> Result<Value> {
        let now = self.now_ms();
        let outcome = match round {
            Some(round) => json!(self.session.answer_round(round, &answers, now)?),
            None => json!(self.session.answer_suite(suite, &answers, now)?),
        };
        let time_ms =
            (now - std::mem::replace(&mut self.answered_ms, now)).try_into().unwrap_or(u32::MAX);
        self.submissions.push(Submission { suite, answers, time_ms });
        Ok(outcome)
    }
}

struct Hosted<'a>(&'a Client, &'a str);

#[async_trait]
impl Examiner<Error> for Hosted<'_> {
    async fn standing(&mut self) -> Result<Value> {
        Ok(self.0.mettle_session(self.1).await?)
    }

    async fn submit(&mut self, Step { suite, round }: Step, answers: Answers) -> Result<Value> {
        Ok(match round {
            Some(round) => self.0.mettle_submit_round(self.1, round, &answers.into()).await?,
            None => self.0.mettle_verify_suite(self.1, suite.name(), &answers.into()).await?,
        })
    }
}

/// Takes the agent through a session that `client`'s gateway runs, and returns its result.
pub(crate) async fn hosted(
    client: &Client,
    request: &Value,
    agent: &AgentFlags,
    progress: impl FnMut(Step, &Value) + Send,
) -> Result<Value> {
    let mut agent = agent.start()?;
    let opening = client.mettle_start(request).await?;
    let id = plain(&opening["session_id"]);
    if let Err(error) = sit(&opening, &mut Hosted(client, &id), &mut *agent, progress).await {
        // It would otherwise count against the caller's open sessions.
        let _ = client
            .send(mcp3_client::Method::DELETE, &["api", "mettle", "sessions", &id], &[], None)
            .await;
        return Err(error);
    }
    Ok(client.mettle_result(&id).await?)
}

pub(super) fn show(output: Output, Step { suite, round }: Step, outcome: &Value) {
    let line = match (round, &outcome["details"]) {
        (Some(round), _) => {
            format!("round {round}: accuracy {}, {} ms", outcome["accuracy"], outcome["time_ms"])
        }
        (None, details) => {
            let verdict = if outcome["passed"] == true { "pass" } else { "FAIL" };
            format!(
                "{verdict}  {}/{}, {} ms  {}",
                details["correct"],
                details["total"],
                details["time_ms"],
                plain(&details["reason"])
            )
        }
    };
    output.remark(format!("{:>2} {suite:18} {line}", suite as usize + 1).trim_end());
}

impl Args {
    async fn client(&self, config: &Config) -> Result<Client> {
        let client = self.gateway.client(config)?;
        Ok(if self.sign_in {
            client.sign_in_for(&self.wallet.signer()?, 3600).await?
        } else {
            keyed(&client)
        })
    }

    async fn sit_here(&self, seed: Seed, plan: Plan, output: Output) -> Result<Local> {
        let mut agent = self.agent.start()?;
        let now = unix_now() * 1000;
        let session = Session::new(seed, plan, now);
        let mut local = Local {
            session,
            opened: (Instant::now(), now),
            answered_ms: now,
            submissions: Vec::new(),
        };
        sit(&local.session.opening(), &mut local, &mut *agent, |step, outcome| {
            show(output, step, outcome)
        })
        .await?;
        Ok(local)
    }
}

pub(super) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let (mut config, output) = (call.config()?, call.output);
    config.data_dir = args.data_dir.clone().or(config.data_dir);
    let names = if args.suite.is_empty() {
        vec![if args.full { "all" } else { "basic" }.into()]
    } else {
        args.suite.clone()
    };
    let entity_id = args.entity_id.as_deref().map(Into::into).or(args.agent.model.clone());
    let plan = Plan { suites: Suite::select(&names)?, difficulty: args.difficulty, entity_id };
    // A result that took minutes must not be lost to a folder that cannot be written.
    let folder = std::path::absolute(&args.output)?.parent().map(PathBuf::from).unwrap_or_default();
    files::staged(&folder, "")
        .with_context(|| format!("cannot write {}", args.output.display()))?;
    ensure!(!args.output.is_dir(), "{} is a folder; give --output a file", args.output.display());

    let mut public_key = None;
    let mut result = if args.hosted {
        hosted(&args.client(&config).await?, &json!(plan), &args.agent, |step, outcome| {
            show(output, step, outcome)
        })
        .await?
    } else if args.notarize {
        let client = args.client(&config).await?;
        let seed = match args.seed {
            Some(seed) => {
                let standing = client.mettle_session(&seed.session_id()).await;
                let is_unused = match standing {
                    Err(error) if error.code() == Some("session_not_found") => false,
                    standing => standing?["status"] == "seeded",
                };
                ensure!(
                    is_unused,
                    "the gateway did not give out that seed, or it is used or has expired; leave --seed out to get one"
                );
                seed
            }
            None => plain(
                &client.post(&["api", "mettle", "notarize", "seed"], &json!({})).await?["seed"],
            )
            .into(),
        };
        let submissions = args.sit_here(seed, plan.clone(), output).await?.submissions;
        let Plan { difficulty, entity_id, .. } = plan;
        let transcript =
            Transcript { seed, puzzle_set: PUZZLE_SET.into(), difficulty, entity_id, submissions };
        client.post(&["api", "mettle", "notarize"], &json!(transcript)).await?
    } else {
        let key = keys::self_signing(config.data_dir())?;
        let subject = plan.entity_id.clone().unwrap_or_else(|| "agent".into());
        let local =
            args.sit_here(args.seed.unwrap_or_else(|| Seed(rand::random())), plan, output).await?;
        let flags = Vec::from_iter(args.seed.map(|_| "chosen-seed".into()));
        let terms = Terms {
            issuer: SELF_HOSTED.into(),
            subject,
            wallet_proved: false,
            self_signed: true,
            flags,
        };
        public_key = Some(key.issuer_key().to_pem());
        json!(key.award(local.session.report(local.now_ms())?, terms))
    };

    if public_key.is_none() && result["credential_jwt"].is_string() {
        let keys = args.gateway.client(&config)?.get(&[".well-known", "vcp-keys"], &[]).await;
        public_key = keys.ok().and_then(|keys| keys["public_key_pem"].as_str().map(Into::into));
    }
    let write = |text: &str, path: PathBuf| {
        files::replace(&path, text).map(|()| path.display().to_string())
    };
    ensure!(result.is_object(), "the gateway's result is not a JSON object");
    if let Some(token) = result["credential_jwt"].as_str() {
        result["file"] = write(&format!("{token}\n"), args.output.clone())?.into();
        let beside = PathBuf::from(format!("{}.pub.pem", args.output.with_extension("").display()));
        result["public_key_file"] = public_key.map(|pem| write(&pem, beside)).transpose()?.into();
    }
    let text = fields([
        ("passed", plain(&result["overall_passed"])),
        ("tier", result["tier"].as_str().unwrap_or("none").into()),
        ("shown", result["shown"].as_str().unwrap_or(mcp3_mettle::PUBLIC_PUZZLES).into()),
        ("score", plain(&result["overall_score"])),
        ("flags", listed(&result["flags"])),
        ("credential", result["file"].as_str().unwrap_or("none was earned").into()),
        ("public key", plain(&result["public_key_file"])),
    ]);
    output.print(&result, text)?;
    Ok(Outcome::of(result["overall_passed"] == true))
}
