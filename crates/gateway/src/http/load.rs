//! What bounds the time and the memory that requests can take.

use std::time::Duration;

use axum::{
    Router,
    body::HttpBody,
    extract::Request,
    http::{
        HeaderValue,
        header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, X_CONTENT_TYPE_OPTIONS},
    },
    response::{IntoResponse, Response},
};
use mcp3_input::json::MAX_BYTES;
use tokio::{sync::Semaphore, time::timeout};
use tower::ServiceExt;

use crate::Error;

/// How long a client may take over a request's head or body, or leave an answer unread.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
const DEADLINE: Duration = Duration::from_secs(30);
/// Smaller bodies are bounded by the number of requests, so large ones cannot crowd them out.
const SMALL_BODY: u64 = 16 << 10;
/// Parsed JSON can take some 40 times the room of its text.
const LARGE_BODIES: usize = 8 << 20;

pub(super) struct Load {
    requests: Semaphore,
    bytes: Semaphore,
}

impl Load {
    pub(super) fn new(max_requests: usize) -> Self {
        Self { requests: Semaphore::new(max_requests), bytes: Semaphore::new(LARGE_BODIES) }
    }

    /// The router's answer or a refusal, with safe defaults for its headers.
    pub(super) async fn answer(&self, router: Router, request: Request) -> Response {
        let mut response = self.bounded(router, request).await.unwrap_or_else(Error::into_response);
        for (name, value) in [
            (CACHE_CONTROL, "no-store"),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
        ] {
            response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
        }
        response
    }

    async fn bounded(&self, router: Router, request: Request) -> Result<Response, Error> {
        let busy = |_| Error {
            retry_after: Some(1),
            ..Error::unavailable("overloaded", "the gateway is busy; try again shortly")
        };
        // A probe must not fail for being busy, or the gateway would be restarted for it.
        let _request = self
            .requests
            .try_acquire_many((request.uri().path() != "/healthz").into())
            .map_err(busy)?;
        let size = request.body().size_hint().upper().unwrap_or(u64::MAX).min(MAX_BYTES as u64);
        let _bytes = self
            .bytes
            .try_acquire_many(if size <= SMALL_BODY { 0 } else { size as u32 })
            .map_err(busy)?;
        let late = |_| Error::unavailable("timeout", "the request took too long; try again");
        let Ok(response) = timeout(DEADLINE, router.oneshot(request)).await.map_err(late)?;
        Ok(response)
    }
}
