//! `mcp3 mcp`.

use std::sync::Arc;

use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, Result};
use async_trait::async_trait;
use mcp3_client::Method;
use mcp3_gateway::mcp::{Offer, Refusal, Routes, ToolSet, serve_stdio_offering};
use serde_json::Value;
use tokio::sync::Mutex;

use super::mettle::{agent::AgentFlags, verify::hosted};
use crate::{
    Invocation,
    client::{Client, GatewayFlag, keyed},
    keys::WalletFlags,
    output::{Outcome, explain},
};

const SESSION: u64 = 3600;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The tools to offer, of core, vcp, spending and mettle. `core` has schemas, transactions, context and checks [default: all]
    #[arg(long, value_name = "SETS", value_delimiter = ',')]
    tools: Vec<ToolSet>,
    /// Judge every spend under this stored mandate. The model can then give no limits of its own
    #[arg(long, value_name = "ID")]
    mandate: Option<String>,
    /// Sign in with your key, instead of using MCP3_API_KEY. The model can then read your private context
    #[arg(long)]
    sign_in: bool,
    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
    #[command(flatten)]
    agent: AgentFlags,
}

struct Remote {
    client: Client,
    wallet: Option<PrivateKeySigner>,
    /// The wallet's session, and when it is to be replaced.
    session: Mutex<Option<(Client, u64)>>,
    agent: AgentFlags,
}

impl Remote {
    async fn client(&self) -> Result<Client> {
        let Some(wallet) = &self.wallet else { return Ok(keyed(&self.client)) };
        let (mut session, now) = (self.session.lock().await, mcp3_indexer::unix_now());
        if let Some((client, _)) = session.as_ref().filter(|&&(_, stale)| now < stale) {
            return Ok(client.clone());
        }
        let client = self.client.sign_in_for(wallet, SESSION).await?;
        *session = Some((client.clone(), now + SESSION / 2));
        Ok(client)
    }
}

fn refusal(error: anyhow::Error) -> Refusal {
    let (code, detail) = explain(&error);
    Refusal::new(code, detail)
}

#[async_trait]
impl Routes for Remote {
    async fn call(
        &self,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<String, Refusal> {
        let method = if body.is_some() { Method::POST } else { Method::GET };
        async { Ok(self.client().await?.text(method, path, query, body).await?) }
            .await
            .map_err(refusal)
    }

    async fn examine_agent(&self, request: &Value) -> Option<Result<Value, Refusal>> {
        let result = async { hosted(&self.client().await?, request, &self.agent, |_, _| ()).await };
        if self.agent.is_given() { Some(result.await.map_err(refusal)) } else { None }
    }
}

pub(crate) async fn run(args: Args, call: &Invocation) -> Result<Outcome> {
    let (client, wallet) = (
        args.gateway.client(&call.config()?)?,
        args.sign_in.then(|| args.wallet.signer()).transpose()?,
    );
    tracing::info!(
        "serving MCP on standard input and output, for the gateway at {}",
        client.origin()
    );
    let remote = Remote { client, wallet, session: Mutex::default(), agent: args.agent };
    let offer = Offer::new(args.tools.into_iter().collect(), args.mandate);
    serve_stdio_offering(Arc::new(remote), offer)
        .await
        .context("this command is for an MCP client to start")?;
    Ok(Outcome::Success)
}
