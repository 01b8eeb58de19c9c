//! A remote pinning service. See <https://ipfs.github.io/pinning-services-api-spec/>.
//!
//! No bytes are uploaded: the service fetches the blocks over IPFS, so some node has to offer them.

mod api;
mod pace;

use std::collections::{BTreeSet, HashMap};

use api::{Api, Request, Status};
use async_trait::async_trait;
use cid::Cid;
use futures::future::join_all;
use mcp3_net::Http;
use tokio::sync::OnceCell;
use url::Url;

use super::{PinOutcome, PinState, PinTarget};
use crate::{File, Kubo};

/// The API's limits: CIDs in a listing, and origins in a request.
const MAX_CIDS: usize = 10;
const MAX_ORIGINS: usize = 20;

const PINNED: &[Status] = &[Status::Pinned];
const UNDERWAY: &[Status] = &[Status::Queued, Status::Pinning];

/// An account at a pinning service.
///
/// When the service limits the rate, every call waits as `Retry-After` says. A call fails instead
/// once the refusals would last more than 90 seconds, and nothing is sent until the wait is over.
pub struct PinningService {
    api: Api,
    provider: Option<Kubo>,
}

/// What a batch tells the service about the daemon, and the daemon about the service.
#[derive(Default)]
struct Introductions {
    origins: OnceCell<Vec<String>>,
    delegates: BTreeSet<String>,
}

impl PinningService {
    /// The service at `url`, with or without a final `/pins`. `provider` is a daemon that holds the
    /// blocks; the service and it are introduced to each other.
    pub fn new(url: Url, token: String, http: Http, provider: Option<Kubo>) -> Self {
        Self { api: Api::new(url, token, http), provider }
    }

    /// Enough of the requests for `cids` to tell how far each has come.
    ///
    /// The API pages by time of creation, which skips requests that share a time. So a listing that
    /// is cut short is narrowed instead, to one state and to the CIDs that are still in doubt.
    async fn requests(&self, cids: &[Cid]) -> Result<Vec<Request>, String> {
        let first = self.api.list(cids, &Status::ALL).await?;
        let mut requests = first.requests;
        if first.is_whole {
            return Ok(requests);
        }
        let mut in_doubt = cids.to_vec();
        for statuses in [PINNED, UNDERWAY] {
            in_doubt.retain(|cid| !has(&requests, cid, statuses));
            while !in_doubt.is_empty() {
                let page = self.api.list(&in_doubt, statuses).await?;
                let asked = in_doubt.len();
                in_doubt.retain(|cid| !has(&page.requests, cid, statuses));
                requests.extend(page.requests);
                if page.is_whole {
                    break;
                }
                if in_doubt.len() == asked {
                    return Err("its list of pins is incomplete".into());
                }
            }
        }
        Ok(requests)
    }

    /// One outcome for each of at most [`MAX_CIDS`] files.
    async fn ensure_batch(&self, files: &[File]) -> Vec<PinOutcome> {
        // Several paths can lead to one file, which needs one pin.
        let cids: BTreeSet<Cid> = files.iter().map(|file| file.cid).collect();
        let requests = match self.requests(&Vec::from_iter(cids)).await {
            Ok(requests) => requests,
            Err(cause) => return vec![PinOutcome::Unknown(cause); files.len()],
        };
        let mut introductions = Introductions::default();
        let mut settled = HashMap::new();
        let mut outcomes = Vec::new();
        for file in files {
            let state = match settled.remove(&file.cid) {
                Some(state) => state,
                None => self.settle(&file.cid, &requests, &mut introductions).await,
            };
            settled.insert(file.cid, state.clone());
            outcomes.push(state.map_or_else(PinOutcome::Missing, PinOutcome::from));
        }
        // A daemon behind NAT cannot be dialled, so it dials the service. That may fail harmlessly.
        if let Some(daemon) = &self.provider {
            join_all(introductions.delegates.iter().map(|delegate| daemon.connect(delegate))).await;
        }
        outcomes
    }

    /// Asks for a pin of `cid`, unless `requests` has one that is done or under way.
    async fn settle(
        &self,
        cid: &Cid,
        requests: &[Request],
        introductions: &mut Introductions,
    ) -> Result<PinState, String> {
        if has(requests, cid, PINNED) {
            return Ok(PinState::Pinned);
        }
        if has(requests, cid, UNDERWAY) {
            return Ok(PinState::Underway);
        }
        let failed = requests.iter().filter(|request| is_for(request, cid));
        for request_id in failed.filter_map(|request| request.id.as_deref()) {
            self.api.remove(request_id).await?;
        }
        let origins = introductions.origins.get_or_init(|| self.origins()).await;
        let accepted = self.api.add(cid, origins).await?;
        introductions.delegates.extend(accepted.delegate);
        match accepted.status {
            Some(Status::Pinned) => Ok(PinState::Pinned),
            Some(Status::Queued | Status::Pinning) => Ok(PinState::Underway),
            Some(Status::Failed) | None => Err("it did not take the pin".into()),
        }
    }

    async fn origins(&self) -> Vec<String> {
        let Some(daemon) = &self.provider else { return Vec::new() };
        let mut origins = daemon.addresses().await.unwrap_or_default();
        origins.truncate(MAX_ORIGINS);
        origins
    }
}

fn has(requests: &[Request], cid: &Cid, statuses: &[Status]) -> bool {
    requests.iter().any(|request| is_for(request, cid) && statuses.contains(&request.status))
}

/// A service may list a CID of version 0 as its equal of version 1.
fn is_for(request: &Request, cid: &Cid) -> bool {
    request.cid.codec() == cid.codec() && request.cid.hash() == cid.hash()
}

/// Only the file is pinned. A service pins whole DAGs, and a stranger's folder can be any size.
#[async_trait]
impl PinTarget for PinningService {
    fn name(&self) -> String {
        self.api.name()
    }

    async fn holds(&self, file: &File) -> Result<bool, String> {
        let requests = self.requests(&[file.cid]).await?;
        Ok(has(&requests, &file.cid, PINNED))
    }

    async fn ensure(&self, file: &File) -> Result<PinState, String> {
        match self.ensure_batch(std::slice::from_ref(file)).await.pop() {
            Some(PinOutcome::Pinned) => Ok(PinState::Pinned),
            Some(PinOutcome::Underway) => Ok(PinState::Underway),
            Some(PinOutcome::Missing(cause) | PinOutcome::Unknown(cause)) => Err(cause),
            None => Err("it was not asked".into()),
        }
    }

    fn batch_size(&self) -> usize {
        MAX_CIDS
    }

    async fn ensure_all(&self, files: &[File]) -> Vec<PinOutcome> {
        let mut outcomes = Vec::new();
        for batch in files.chunks(MAX_CIDS) {
            outcomes.extend(self.ensure_batch(batch).await);
        }
        outcomes
    }
}
