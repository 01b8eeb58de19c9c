//! A client for an MCP3 gateway.
//!
//! A [`Gate`] signs a user in, and admits them if their wallet meets a rule:
//!
//! ```
//! use mcp3_client::{Client, Gate, GateError};
//!
//! # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let gateway_signer = alloy_primitives::Address::repeat_byte(1);
//! let client = Client::new("http://127.0.0.1:8787".parse()?)?;
//! let rule = r#"{"token": "native", "min": "0.5"}"#.parse()?;
//! let gate = Gate::new(client, [gateway_signer], "club.example", rule);
//!
//! // The user's wallet signs an EIP-4361 message with this domain and nonce.
//! let challenge = gate.challenge().await?;
//! assert_eq!(challenge.domain, "club.example");
//! let refusal = gate.admit("not such a message", "0x").await;
//! assert!(matches!(refusal, Err(GateError::BadMessage(_))));
//! # Ok(()) }
//! ```
//!
//! An MCO that someone shows you is read through [`Required`].
//!
//! A route with no method here is reached by [`Client::get`] and [`Client::send`].

mod challenges;
mod check;
mod context;
mod error;
mod gate;
mod mettle;
mod required;
mod schemas;
mod subject;
mod wallet;

use std::{sync::Arc, time::Duration};

use alloy_primitives::keccak256;
use alloy_signer::Signer;
pub use challenges::{ChallengeStore, MemoryStore, StoreError};
pub use check::{CheckQuery, Checked};
pub use context::{Chains, ContextQuery};
pub use error::Error;
pub use gate::{Challenge, Gate, GateError};
pub use mcp3_facts::{Answer, Rule};
use mcp3_input::{json::reformat, label::clean};
use mcp3_mco::Request;
pub use mcp3_net::Method;
use mcp3_net::{Http, Limits, origin};
pub use required::{Context, Required, Unmet};
pub use schemas::{CheckedSchema, SchemaPin};
use serde_json::Value;
use url::Url;
pub use wallet::{sign_as_subject, sign_in_message};

/// A record holds a document of up to 1 MiB, which can grow when it is written again.
const LIMITS: Limits = Limits { deadline: Duration::from_secs(40), max_bytes: 8 << 20 };

type Result<T> = std::result::Result<T, Error>;

#[derive(Clone)]
enum Credentials {
    None,
    Bearer(String),
    Signer(Arc<dyn Signer + Send + Sync>, u64),
}

/// One gateway, and who is asking it. Clones share their connections.
#[derive(Clone)]
pub struct Client {
    http: Http,
    url: Url,
    credentials: Credentials,
}

impl Client {
    /// An anonymous client of the gateway at `url`, with or without a final `/v1`.
    pub fn new(mut url: Url) -> Result<Self> {
        let base = url.path().trim_end_matches('/').trim_end_matches("/v1").to_owned();
        url.set_path(&base);
        let http =
            Http::trusted().map_err(|cause| Error::Unreachable { gateway: origin(&url), cause })?;
        Ok(Self { http, url, credentials: Credentials::None })
    }

    /// The same gateway, asked with an API key or a session's token.
    pub fn with_token(&self, token: impl Into<String>) -> Self {
        Self { credentials: Credentials::Bearer(token.into()), ..self.clone() }
    }

    /// The same gateway, with each request signed by `signer` for one of the gateway's chains.
    pub fn with_signed_requests(
        &self,
        signer: Arc<dyn Signer + Send + Sync>,
        chain_id: u64,
    ) -> Self {
        Self { credentials: Credentials::Signer(signer, chain_id), ..self.clone() }
    }

    /// The same gateway, asked with no credentials.
    pub fn anonymous(&self) -> Self {
        Self { credentials: Credentials::None, ..self.clone() }
    }

    /// The gateway's scheme, host and port.
    pub fn origin(&self) -> String {
        origin(&self.url)
    }

    /// The host under which subjects sign in.
    pub fn domain(&self) -> String {
        self.origin().split_once("://").unwrap_or_default().1.into()
    }

    /// What the gateway offers. Its `signers` are its own word, so pin them from a source that you trust.
    pub async fn metadata(&self) -> Result<Value> {
        self.anonymous().get(&["v1", "metadata"], &[]).await
    }

    /// The chain that serves a subject who names none.
    pub async fn first_chain(&self) -> Result<u64> {
        self.metadata().await?["chains"][0]
            .as_u64()
            .ok_or_else(|| self.strange("it names no chain"))
    }

    /// GETs the route whose path has these segments.
    pub async fn get(&self, path: &[&str], query: &[(&str, &str)]) -> Result<Value> {
        self.send(Method::GET, path, query, None).await
    }

    /// POSTs `body` to the route whose path has these segments.
    pub async fn post(&self, path: &[&str], body: &Value) -> Result<Value> {
        self.send(Method::POST, path, &[], Some(body)).await
    }

    /// Any request.
    pub async fn send(
        &self,
        method: Method,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<Value> {
        serde_json::from_str(&self.text(method, path, query, body).await?)
            .map_err(|error| self.strange(error))
    }

    /// Like [`send`](Self::send), with the answer as JSON text whose every number is as it came.
    pub async fn text(
        &self,
        method: Method,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<String> {
        let bytes = self.bytes(method, path, query, body).await?;
        serde_json::from_slice::<serde::de::IgnoredAny>(&bytes)
            .map_err(|_| self.strange("its answer is not JSON"))?;
        Ok(reformat(&String::from_utf8_lossy(&bytes), false))
    }

    async fn bytes(
        &self,
        method: Method,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<Vec<u8>> {
        // A URL cannot carry these, and would name another route without them.
        if let Some(id) = path.iter().find(|segment| ["", ".", ".."].contains(segment)) {
            let detail = format!("{id:?} cannot be asked for as an id");
            return Err(Error::Refused {
                status: 404,
                code: "id_not_found".into(),
                detail,
                retry_after: None,
            });
        }
        let mut url = self.url.clone();
        url.path_segments_mut()
            .map_err(|()| self.strange("its URL has no path"))?
            .pop_if_empty()
            .extend(path);
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let body = body.map(Value::to_string);
        let mut request = self.http.request(method.clone(), url.clone());
        request = match &self.credentials {
            Credentials::None => request,
            Credentials::Bearer(token) => request.bearer_auth(token),
            Credentials::Signer(signer, chain_id) => {
                let signed = Request {
                    gateway: self.domain(),
                    method: method.to_string(),
                    target: url[url::Position::BeforePath..].into(),
                    body_hash: keccak256(body.as_deref().unwrap_or_default()),
                    time: wallet::now(),
                    nonce: wallet::nonce(),
                };
                request.header(
                    "authorization",
                    wallet::authorization(&**signer, &signed, *chain_id).await?,
                )
            }
        };
        if let Some(body) = body {
            request = request.header("content-type", "application/json").body(body);
        }

        let reply = self.http.send(request, LIMITS).await;
        let reply = reply.map_err(|cause| Error::Unreachable { gateway: self.origin(), cause })?;
        if reply.status.is_success() {
            return Ok(reply.body.into());
        }
        let answer: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
        let refusal = answer["code"].as_str().zip(answer["detail"].as_str());
        let (code, detail) = refusal.ok_or_else(|| self.strange(reply.summary()))?;
        Err(Error::Refused {
            status: reply.status.as_u16(),
            code: clean(code, 64),
            detail: clean(detail, 2000),
            retry_after: reply.retry_after(),
        })
    }

    fn strange(&self, how: impl ToString) -> Error {
        Error::NotAGateway { gateway: self.origin(), how: how.to_string() }
    }
}
