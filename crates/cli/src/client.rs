//! Talking to a gateway.

use std::time::Duration;

use alloy_signer_local::PrivateKeySigner;
use anyhow::{Context, Result, anyhow, ensure};
use mcp3_input::{json::reformat, label::clean};
use mcp3_net::{Http, Limits, Method, origin};
use serde_json::{Value, json};
use url::Url;

use crate::{
    keys::WalletFlags,
    output::Refusal,
    settings::{Config, DEFAULT_LISTEN, http_url, secret},
    siwe,
};

/// A record holds a document of up to 1 MiB, which can grow when it is written again.
const LIMITS: Limits = Limits { deadline: Duration::from_secs(40), max_bytes: 8 << 20 };

#[derive(clap::Args)]
pub(crate) struct GatewayFlag {
    /// The gateway to ask [default: http://127.0.0.1:8787]
    #[arg(long, env = "MCP3_GATEWAY", hide_env_values = true, value_name = "URL", value_parser = http_url)]
    pub(crate) gateway: Option<Url>,
}

impl GatewayFlag {
    pub(crate) fn client(&self, config: &Config) -> Result<Client> {
        let url = self.gateway.clone().or(config.gateway_url.clone());
        let url = url.map_or_else(|| Url::parse(&format!("http://{DEFAULT_LISTEN}")), Ok)?;
        let api_key = secret("MCP3_API_KEY");
        Ok(Client { http: Http::trusted()?, url, api_key, session: None, key_on_reads: false })
    }
}

/// The flags of a command that speaks to a gateway as a subject.
#[derive(clap::Args)]
pub(crate) struct SubjectFlags {
    #[command(flatten)]
    wallet: WalletFlags,
    #[command(flatten)]
    gateway: GatewayFlag,
}

impl SubjectFlags {
    pub(crate) async fn sign_in(&self, config: &Config) -> Result<(Client, PrivateKeySigner)> {
        let wallet = self.wallet.signer()?;
        Ok((self.gateway.client(config)?.sign_in(&wallet).await?, wallet))
    }
}

pub(crate) struct Client {
    key_on_reads: bool,
    http: Http,
    url: Url,
    api_key: Option<String>,
    session: Option<String>,
}

impl Client {
    /// Sends the API key with every request, and not only with a POST.
    pub(crate) fn with_key_on_reads(self) -> Self {
        Self { key_on_reads: true, ..self }
    }

    pub(crate) fn origin(&self) -> String {
        origin(&self.url)
    }

    /// The host under which subjects sign in.
    pub(crate) fn domain(&self) -> String {
        origin(&self.url).split_once("://").unwrap_or_default().1.into()
    }

    pub(crate) async fn first_chain(&self) -> Result<u64> {
        self.get(&["metadata"], &[]).await?["chains"][0]
            .as_u64()
            .context("the gateway names no chain")
    }

    /// GETs the route under `/v1` whose path has these segments.
    pub(crate) async fn get(&self, path: &[&str], query: &[(&str, &str)]) -> Result<Value> {
        self.send(Method::GET, path, query, None).await
    }

    pub(crate) async fn send(
        &self,
        method: Method,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<Value> {
        Ok(serde_json::from_str(&self.exchange(method, path, query, body).await?)?)
    }

    /// Like [`send`](Self::send), with the answer as the JSON text that came.
    pub(crate) async fn exchange(
        &self,
        method: Method,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<String> {
        // A public read needs no API key, so it never shows one to a gateway that it is not for.
        let bearer = self
            .session
            .as_ref()
            .or(self.api_key.as_ref().filter(|_| self.key_on_reads || method == Method::POST));
        let mut url = self.url.clone();
        url.set_path(self.url.path().trim_end_matches('/').trim_end_matches("/v1"));
        url.path_segments_mut()
            .map_err(|()| anyhow!("the gateway's URL has no path"))?
            .pop_if_empty()
            .push("v1")
            .extend(path);
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let mut request = self.http.request(method, url);
        if let Some(body) = body {
            request = request.header("content-type", "application/json").body(body.to_string());
        }
        if let Some(token) = bearer {
            request = request.bearer_auth(token);
        }

        let gateway = origin(&self.url);
        let reply = self.http.send(request, LIMITS).await;
        let reply = reply.with_context(|| format!("cannot reach the gateway at {gateway} (start one with `mcp3 dev`, or pass --gateway)"))?;
        let strange = || anyhow!("{gateway} does not answer as a gateway: {}", reply.summary());
        let answer: Value = serde_json::from_slice(&reply.body).map_err(|_| strange())?;
        if reply.status.is_success() {
            return Ok(reformat(&String::from_utf8_lossy(&reply.body), false));
        }
        let (code, detail) =
            answer["code"].as_str().zip(answer["detail"].as_str()).ok_or_else(strange)?;
        let hint = if code.ends_with("_credentials") {
            " (this command sends the key in MCP3_API_KEY)"
        } else {
            ""
        };
        Err(Refusal::new(&clean(code, 64), clean(detail, 2000) + hint).into())
    }

    /// Signs in with Ethereum, and speaks as `wallet` from then on.
    pub(crate) async fn sign_in(mut self, wallet: &PrivateKeySigner) -> Result<Self> {
        self.api_key = None;
        let nonce = self.get(&["auth", "nonce"], &[]).await?;
        let nonce = nonce["nonce"].as_str().unwrap_or_default();
        // It is about to be signed, so it must not be able to add lines of its own.
        ensure!(
            nonce.len() >= 8 && nonce.bytes().all(|byte| byte.is_ascii_alphanumeric()),
            "the gateway sent a malformed nonce"
        );
        let (message, signature) =
            siwe::sign(wallet, &origin(&self.url), self.first_chain().await?, nonce, None)?;
        let body = json!({ "message": message, "signature": signature });
        let session = self.send(Method::POST, &["auth", "siwe"], &[], Some(&body)).await?;
        self.session =
            Some(session["token"].as_str().context("the gateway sent no session token")?.into());
        Ok(self)
    }
}
