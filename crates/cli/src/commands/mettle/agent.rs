//! The two ways to reach an agent: a subprocess that speaks JSON lines, and an OpenAI-compatible URL.

use std::{process::Stdio, time::Duration};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use async_trait::async_trait;
use mcp3_input::{json::MAX_BYTES, label::quote};
use mcp3_mettle::exam::Agent;
use mcp3_net::{Http, Limits, origin};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    process::{Child, ChildStdin, ChildStdout, Command},
};
use url::Url;

use crate::settings::{http_url, secret, span};

/// An agent is told its challenges, and nothing that would let it sign or work out its own result.
const HIDDEN_PREFIXES: [&str; 2] = ["MCP3_", "METTLE_"];

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Agent")]
pub(crate) struct AgentFlags {
    /// An OpenAI-compatible API, such as http://127.0.0.1:11434/v1. Its key is read from MCP3_AGENT_KEY
    #[arg(long, env = "MCP3_AGENT_URL", hide_env_values = true, value_name = "URL", value_parser = http_url, requires = "model")]
    agent_url: Option<Url>,

    /// The model to ask for at that URL
    #[arg(long, env = "MCP3_AGENT_MODEL", value_name = "NAME")]
    pub(super) model: Option<String>,

    /// How long to wait for each reply
    #[arg(long, value_name = "TIME", default_value = "5m", value_parser = span)]
    agent_timeout: u64,

    /// A program that reads one JSON message a line, and writes one line of JSON for each
    #[arg(last = true, value_name = "AGENT")]
    command: Vec<String>,
}

impl AgentFlags {
    pub(crate) fn is_given(&self) -> bool {
        self.agent_url.is_some() || !self.command.is_empty()
    }

    /// A new conversation with the agent.
    pub(crate) fn start(&self) -> Result<Box<dyn Agent<Error>>> {
        let deadline = Duration::from_secs(self.agent_timeout);
        match (&self.command[..], &self.agent_url) {
            ([program, arguments @ ..], _) => {
                Ok(Box::new(Subprocess::start(program, arguments, deadline)?))
            }
            ([], Some(url)) => Ok(Box::new(Chat::new(url.clone(), self.model.clone(), deadline)?)),
            ([], None) => bail!(
                "no agent to test; put its command after `--`, or pass --agent-url URL --model NAME"
            ),
        }
    }
}

struct Subprocess {
    child: Child,
    input: ChildStdin,
    output: BufReader<ChildStdout>,
    deadline: Duration,
}

impl Subprocess {
    fn start(program: &str, arguments: &[String], deadline: Duration) -> Result<Self> {
        let is_shown = |name: &std::ffi::OsStr| {
            !HIDDEN_PREFIXES.iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
        };
        let mut command = Command::new(program);
        command
            .args(arguments)
            .env_clear()
            .envs(std::env::vars_os().filter(|(name, _)| is_shown(name)));
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn();
        let mut child =
            child.with_context(|| format!("cannot start the agent {}", quote(program)))?;
        let (input, output) =
            child.stdin.take().zip(child.stdout.take()).context("the agent has no pipes")?;
        Ok(Self { child, input, output: BufReader::new(output), deadline })
    }

    async fn exchange(&mut self, message: &Value) -> Result<Value> {
        // If it has ended, reading says so.
        let _ = self.input.write_all(format!("{message}\n").as_bytes()).await;
        let mut line = Vec::new();
        while line.trim_ascii().is_empty() {
            line.clear();
            if (&mut self.output).take(MAX_BYTES as u64 + 1).read_until(b'\n', &mut line).await?
                == 0
            {
                bail!("the agent ended before it replied ({})", self.child.wait().await?);
            }
        }
        mcp3_input::json::parse(&line).with_context(|| {
            format!("the agent wrote {}, which is not one line of JSON; its logs belong on standard error", quote(String::from_utf8_lossy(&line).trim()))
        })
    }
}

#[async_trait]
impl Agent<Error> for Subprocess {
    async fn reply(&mut self, message: &Value) -> Result<Value> {
        let deadline = self.deadline;
        let late = |_| {
            anyhow!(
                "the agent did not reply within {deadline:?}; it must flush each line, or needs a longer --agent-timeout"
            )
        };
        tokio::time::timeout(deadline, self.exchange(message)).await.map_err(late)?
    }
}

struct Chat {
    http: Http,
    url: Url,
    model: Option<String>,
    messages: Vec<Value>,
    limits: Limits,
}

impl Chat {
    fn new(mut url: Url, model: Option<String>, deadline: Duration) -> Result<Self> {
        let base = url.path().trim_end_matches('/').trim_end_matches("/chat/completions");
        url.set_path(&format!("{}/chat/completions", if base.is_empty() { "/v1" } else { base }));
        let system = "You are taking a timed test. Each message is JSON, and says how to reply.";
        let messages = vec![json!({ "role": "system", "content": system })];
        Ok(Self {
            http: Http::trusted()?,
            url,
            model,
            messages,
            limits: Limits { deadline, max_bytes: 4 * MAX_BYTES },
        })
    }
}

#[async_trait]
impl Agent<Error> for Chat {
    async fn reply(&mut self, message: &Value) -> Result<Value> {
        self.messages.push(json!({ "role": "user", "content": message.to_string() }));
        let mut request = self.http.post_json(
            self.url.clone(),
            &json!({ "model": self.model, "messages": self.messages }),
        );
        if let Some(key) = secret("MCP3_AGENT_KEY") {
            request = request.bearer_auth(key);
        }
        let place = origin(&self.url);
        let reply = self
            .http
            .send(request, self.limits)
            .await
            .with_context(|| format!("cannot reach the agent at {place}"))?;
        // Such a refusal may quote the key.
        ensure!(
            !matches!(reply.status.as_u16(), 401 | 403),
            "{place} refused the request; check MCP3_AGENT_KEY"
        );
        ensure!(reply.status.is_success(), "{place} answered {}", reply.summary());
        let completion: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
        let said = completion["choices"][0]
            .get("message")
            .with_context(|| format!("{place} did not answer with a chat completion"))?;
        let text = said["content"].as_str().unwrap_or_default();
        self.messages.push(json!({ "role": "assistant", "content": text }));
        Ok(last_object(text))
    }
}

/// Models put prose, thoughts and code fences around their JSON. With none, every answer is missing.
fn last_object(text: &str) -> Value {
    let (mut found, mut rest) = (Value::Null, text);
    while let Some(start) = rest.find('{') {
        let mut values = serde_json::Deserializer::from_str(&rest[start..]).into_iter::<Value>();
        let read = match values.next() {
            Some(Ok(object)) => {
                found = object;
                values.byte_offset()
            }
            _ => 1,
        };
        rest = &rest[start + read..];
    }
    found
}
