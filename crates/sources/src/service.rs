//! A hosted HTTP service, which is left alone for as long as it asks to be.

use std::{
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use mcp3_input::label;
use mcp3_net::{Http, Limits, Method, Reply, origin};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use url::Url;

use crate::error::SourceError;

const LIMITS: Limits = Limits { deadline: Duration::from_secs(20), max_bytes: 8 << 20 };
const DEFAULT_REST: Duration = Duration::from_secs(5);
const LONGEST_REST: Duration = Duration::from_secs(300);

pub(crate) struct Service {
    http: Http,
    url: Url,
    /// A header's name and value.
    credentials: Option<(&'static str, String)>,
    resting_until: Mutex<Instant>,
}

impl Service {
    pub(crate) fn new(http: &Http, url: Url, api_key: Option<String>) -> Self {
        let credentials = api_key.map(|key| ("x-api-key", key));
        Self { http: http.clone(), url, credentials, resting_until: Mutex::new(Instant::now()) }
    }

    /// For a service that takes its key as a bearer token.
    pub(crate) fn with_bearer(http: &Http, url: Url, token: Option<&str>) -> Self {
        let credentials = token.map(|token| ("authorization", format!("Bearer {token}")));
        Self { credentials, ..Self::new(http, url, None) }
    }

    /// GETs `path` below the service's URL. Any status but 429 is the caller's to judge.
    pub(crate) async fn get(
        &self,
        path: &str,
        query: &[(&str, &str)],
    ) -> Result<Reply, SourceError> {
        let mut url = self.url.clone();
        url.set_path(&format!("{}/{path}", self.url.path().trim_end_matches('/')));
        url.query_pairs_mut().extend_pairs(query);
        self.send(Method::GET, url, None).await
    }

    /// POSTs `body` to the service's URL, and returns its successful answer.
    pub(crate) async fn post(&self, body: Value) -> Result<Value, SourceError> {
        self.json(&self.send(Method::POST, self.url.clone(), Some(body)).await?)
    }

    /// The `data` of a GraphQL query. A partial answer is a failure, since what is missing from it
    /// would read as "none".
    pub(crate) async fn graphql<T: DeserializeOwned>(
        &self,
        query: &str,
        variables: Value,
    ) -> Result<T, SourceError> {
        let mut answer = self.post(json!({ "query": query, "variables": variables })).await?;
        if let Some(error) = answer["errors"].get(0) {
            return Err(self.failure(format!("GraphQL error: {}", error["message"])));
        }
        let data = answer.get_mut("data").map(Value::take).unwrap_or_default();
        serde_json::from_value(data)
            .map_err(|error| self.failure(format!("an unexpected answer: {error}")))
    }

    /// The body of a successful reply.
    pub(crate) fn json<T: DeserializeOwned>(&self, reply: &Reply) -> Result<T, SourceError> {
        match reply.status.as_u16() {
            200 => serde_json::from_slice(&reply.body)
                .map_err(|error| self.failure(format!("an unexpected answer: {error}"))),
            status @ (401..=403) => Err(self.failure(format!("HTTP {status}; check its API key"))),
            status => Err(self.failure(format!("HTTP {status}"))),
        }
    }

    async fn send(
        &self,
        method: Method,
        url: Url,
        body: Option<Value>,
    ) -> Result<Reply, SourceError> {
        let resting_until = || self.resting_until.lock().unwrap_or_else(PoisonError::into_inner);
        if *resting_until() > Instant::now() {
            return Err(self.failure("it is limiting our requests".into()));
        }
        let mut request = self.http.request(method, url);
        if let Some(body) = body {
            request = request.header("content-type", "application/json").body(body.to_string());
        }
        if let Some((name, value)) = &self.credentials {
            request = request.header(*name, value);
        }
        let reply = self
            .http
            .send(request, LIMITS)
            .await
            .map_err(|error| self.failure(error.to_string()))?;
        if reply.status == 429 {
            let rest = reply.retry_after().unwrap_or(DEFAULT_REST);
            *resting_until() = Instant::now() + rest.min(LONGEST_REST);
            return Err(self.failure("HTTP 429: it is limiting our requests".into()));
        }
        Ok(reply)
    }

    pub(crate) fn failure(&self, cause: String) -> SourceError {
        SourceError::Other(format!("{}: {}", origin(&self.url), label::clean(&cause, 200)))
    }
}
