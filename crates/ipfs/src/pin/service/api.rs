//! The Pinning Service API's calls and answers.

use std::time::Duration;

use cid::Cid;
use mcp3_input::label;
use mcp3_net::{Http, Limits, Method, Reply};
use reqwest::StatusCode;
use serde_json::{Value, json};
use url::Url;

use super::pace::Pace;

const LIMITS: Limits = Limits { deadline: Duration::from_secs(30), max_bytes: 1 << 20 };
/// The default of 10 leaves no room for a second request of any CID, and 1,000 may pass the size cap.
const PAGE_SIZE: usize = 100;

/// How far the service has come with a request.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Queued,
    Pinning,
    Pinned,
    Failed,
}

impl Status {
    pub(super) const ALL: [Self; 4] = [Self::Queued, Self::Pinning, Self::Pinned, Self::Failed];

    fn name(self) -> &'static str {
        match self {
            Self::Queued => "queued",
            Self::Pinning => "pinning",
            Self::Pinned => "pinned",
            Self::Failed => "failed",
        }
    }

    fn read(request: &Value) -> Option<Self> {
        Self::ALL.into_iter().find(|status| request["status"] == status.name())
    }
}

/// A request to pin, as the service lists it.
pub(super) struct Request {
    pub(super) id: Option<String>,
    pub(super) cid: Cid,
    pub(super) status: Status,
}

impl Request {
    fn read(request: &Value) -> Option<Self> {
        Some(Self {
            id: request["requestid"].as_str().map(Into::into),
            cid: request["pin"]["cid"].as_str()?.parse().ok()?,
            status: Status::read(request)?,
        })
    }
}

/// The first page of a listing.
pub(super) struct Page {
    pub(super) requests: Vec<Request>,
    /// Only a whole listing shows that a CID has no request.
    pub(super) is_whole: bool,
}

/// The answer to a new request.
pub(super) struct Accepted {
    pub(super) status: Option<Status>,
    /// The multiaddr of a node that will fetch the blocks.
    pub(super) delegate: Option<String>,
}

pub(super) struct Api {
    url: Url,
    token: String,
    http: Http,
    pace: Pace,
}

impl Api {
    pub(super) fn new(url: Url, token: String, http: Http) -> Self {
        Self { url, token, http, pace: Pace::default() }
    }

    pub(super) fn name(&self) -> String {
        let path = self.url.path().trim_end_matches('/');
        format!("{}{path}", mcp3_net::origin(&self.url))
    }

    /// The requests for any of `cids` that have one of `statuses`.
    pub(super) async fn list(&self, cids: &[Cid], statuses: &[Status]) -> Result<Page, String> {
        let cids: Vec<String> = cids.iter().map(Cid::to_string).collect();
        let statuses: Vec<&str> = statuses.iter().map(|status| status.name()).collect();
        let mut url = self.pins_url(None)?;
        url.query_pairs_mut()
            .append_pair("cid", &cids.join(","))
            .append_pair("status", &statuses.join(","))
            .append_pair("limit", &PAGE_SIZE.to_string());
        let listed = self.call(Method::GET, url, None).await?;

        let count = listed["count"].as_u64();
        let results = match listed["results"].as_array() {
            Some(results) => results.as_slice(),
            None if count == Some(0) => &[],
            None => return Err("it does not speak the Pinning Service API".into()),
        };
        let requests: Vec<Request> = results.iter().filter_map(Request::read).collect();
        let is_all_read = requests.len() == results.len();
        let is_last_page = match count {
            Some(count) => count <= results.len() as u64 && results.len() < PAGE_SIZE,
            None => results.is_empty(),
        };
        Ok(Page { requests, is_whole: is_all_read && is_last_page })
    }

    /// Asks for a pin of `cid`, whose blocks the peers at `origins` hold.
    pub(super) async fn add(&self, cid: &Cid, origins: &[String]) -> Result<Accepted, String> {
        let name = format!("mcp3 schema {cid}");
        let pin = json!({ "cid": cid.to_string(), "name": name, "origins": origins });
        let answer = self.call(Method::POST, self.pins_url(None)?, Some(pin)).await?;
        let delegate = answer["delegates"][0].as_str().map(Into::into);
        Ok(Accepted { status: Status::read(&answer), delegate })
    }

    pub(super) async fn remove(&self, request_id: &str) -> Result<(), String> {
        self.call(Method::DELETE, self.pins_url(Some(request_id))?, None).await.map(drop)
    }

    fn pins_url(&self, request_id: Option<&str>) -> Result<Url, String> {
        let base = self.url.path().trim_end_matches('/').trim_end_matches("/pins");
        let mut url = self.url.clone();
        url.set_path(&format!("{base}/pins"));
        url.path_segments_mut().map_err(|()| "its URL has no path")?.extend(request_id);
        Ok(url)
    }

    /// A call that meets the rate limit is itself sent again. Starting over with a listing would
    /// never get past a service that allows one call at a time.
    async fn call(&self, method: Method, url: Url, body: Option<Value>) -> Result<Value, String> {
        loop {
            self.pace.wait().await?;
            let mut request =
                self.http.request(method.clone(), url.clone()).bearer_auth(&self.token);
            if let Some(body) = &body {
                request = request.header("content-type", "application/json").body(body.to_string());
            }
            let reply = self.http.send(request, LIMITS).await.map_err(|error| error.to_string())?;
            if !asks_to_wait(&reply) {
                self.pace.answered();
                return self.read(&reply);
            }
            let seconds = self.pace.refused(reply.retry_after()).as_secs();
            tracing::warn!("{} limits the rate of requests; pausing for {seconds} s", self.name());
        }
    }

    fn read(&self, reply: &Reply) -> Result<Value, String> {
        let answer: Value = serde_json::from_slice(&reply.body).unwrap_or_default();
        if reply.status.is_success() {
            return Ok(answer);
        }
        let words = ["reason", "details"]
            .map(|field| answer["error"][field].as_str().unwrap_or_default())
            .join(" ");
        let words = label::clean(&words.replace(&self.token, "…"), 200);
        Err(format!("HTTP {} {words}", reply.status.as_u16()))
    }
}

fn asks_to_wait(reply: &Reply) -> bool {
    match reply.status {
        StatusCode::TOO_MANY_REQUESTS => true,
        StatusCode::SERVICE_UNAVAILABLE => reply.retry_after().is_some(),
        _ => false,
    }
}
