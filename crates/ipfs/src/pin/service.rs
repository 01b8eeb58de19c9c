//! A remote pinning service. See <https://ipfs.github.io/pinning-services-api-spec/>.
//!
//! No bytes are uploaded: the service fetches the blocks over IPFS, so some node has to offer them.

use std::time::Duration;

use async_trait::async_trait;
use mcp3_input::label;
use mcp3_net::{Http, Limits, Method};
use serde_json::{Value, json};
use url::Url;

use super::{PinState, PinTarget};
use crate::{File, Kubo};

const LIMITS: Limits = Limits { deadline: Duration::from_secs(30), max_bytes: 1 << 20 };
const MAX_ORIGINS: usize = 20;

/// An account at a pinning service.
pub struct PinningService {
    url: Url,
    token: String,
    http: Http,
    provider: Option<Kubo>,
}

impl PinningService {
    /// The service at `url`, with or without a final `/pins`. `provider` is a daemon that holds the
    /// blocks; the service and it are introduced to each other.
    pub fn new(url: Url, token: String, http: Http, provider: Option<Kubo>) -> Self {
        Self { url, token, http, provider }
    }

    async fn call(
        &self,
        method: Method,
        request_id: Option<&str>,
        query: &[(&str, &str)],
        body: Option<Value>,
    ) -> Result<Value, String> {
        let mut url = self.url.clone();
        url.set_path(&format!(
            "{}/pins",
            self.url.path().trim_end_matches('/').trim_end_matches("/pins")
        ));
        url.path_segments_mut().map_err(|()| "its URL has no path")?.extend(request_id);
        if !query.is_empty() {
            url.query_pairs_mut().extend_pairs(query);
        }
        let mut request = self.http.request(method, url).bearer_auth(&self.token);
        if let Some(body) = body {
            request = request.header("content-type", "application/json").body(body.to_string());
        }
        let reply = self.http.send(request, LIMITS).await.map_err(|error| error.to_string())?;
        let answer: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
        if reply.status.is_success() {
            return Ok(answer);
        }
        let words = ["reason", "details"]
            .map(|field| answer["error"][field].as_str().unwrap_or_default())
            .join(" ");
        Err(format!(
            "HTTP {} {}",
            reply.status.as_u16(),
            label::clean(&words.replace(&self.token, "…"), 200)
        ))
    }

    /// Every request for `cid`. Without `status` only finished ones are listed, and each round would
    /// add another.
    async fn requests(&self, cid: &str) -> Result<Vec<Value>, String> {
        let query = [("cid", cid), ("status", "queued,pinning,pinned,failed")];
        let listed = self.call(Method::GET, None, &query, None).await?;
        match (listed["results"].as_array(), listed["count"].as_u64()) {
            (Some(requests), _) => Ok(requests.clone()),
            (None, Some(0)) => Ok(Vec::new()),
            _ => Err("it does not speak the Pinning Service API".into()),
        }
    }

    async fn request_pin(&self, cid: &str) -> Result<Value, String> {
        let mut origins = match &self.provider {
            Some(daemon) => daemon.addresses().await.unwrap_or_default(),
            None => Vec::new(),
        };
        origins.truncate(MAX_ORIGINS);
        let pin = json!({ "cid": cid, "name": format!("mcp3 schema {cid}"), "origins": origins });
        let accepted = self.call(Method::POST, None, &[], Some(pin)).await?;
        // A daemon behind NAT cannot be dialled, so it dials the service. That may fail harmlessly.
        if let (Some(daemon), Some(delegate)) = (&self.provider, accepted["delegates"][0].as_str())
        {
            let _ = daemon.connect(delegate).await;
        }
        Ok(accepted)
    }
}

#[async_trait]
impl PinTarget for PinningService {
    fn name(&self) -> String {
        let path = self.url.path().trim_end_matches('/');
        format!("{}{path}", mcp3_net::origin(&self.url))
    }

    async fn holds(&self, file: &File) -> Result<bool, String> {
        Ok(self
            .requests(&file.cid.to_string())
            .await?
            .iter()
            .any(|request| request["status"] == "pinned"))
    }

    /// Only the file is pinned. A service pins whole DAGs, and a stranger's folder can be any size.
    async fn ensure(&self, file: &File) -> Result<PinState, String> {
        let cid = file.cid.to_string();
        let requests = self.requests(&cid).await?;
        let has = |status: &str| requests.iter().any(|request| request["status"] == status);
        if has("pinned") {
            return Ok(PinState::Pinned);
        }
        if has("queued") || has("pinning") {
            return Ok(PinState::Underway);
        }
        let failed = requests.iter().filter(|request| request["status"] == "failed");
        for request_id in failed.filter_map(|request| request["requestid"].as_str()) {
            self.call(Method::DELETE, Some(request_id), &[], None).await?;
        }
        match self.request_pin(&cid).await?["status"].as_str() {
            Some("pinned") => Ok(PinState::Pinned),
            Some("queued" | "pinning") => Ok(PinState::Underway),
            _ => Err("it did not take the pin".into()),
        }
    }
}
