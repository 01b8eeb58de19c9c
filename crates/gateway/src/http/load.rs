//! What bounds the time and the memory that requests can take.

use std::{
    pin::pin,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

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
use tokio::{
    sync::Semaphore,
    time::{Instant, timeout_at},
};
use tower::ServiceExt;
use tracing::Instrument;

use super::observe::{Observation, Patterns};
use crate::{Error, Reason};

/// How long a client may take over a request's head or body, or leave an answer unread.
pub(super) const PATIENCE: Duration = Duration::from_secs(10);
/// Smaller bodies are bounded by the number of requests, so large ones cannot crowd them out.
const SMALL_BODY: u64 = 16 << 10;
/// Parsed JSON can take some 40 times the room of its text.
const LARGE_BODIES: usize = 8 << 20;

pub(super) struct Load {
    requests: Semaphore,
    bytes: Semaphore,
    time: Duration,
    /// With these, its requests are logged and counted.
    patterns: Option<Patterns>,
}

/// When a request must have its answer. The time that its client takes over the body does not count.
#[derive(Clone)]
pub(super) struct Deadline(Arc<Mutex<Instant>>);

impl Deadline {
    fn get(&self) -> Instant {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Stops the clock for `upload`, which must end within [`PATIENCE`].
    pub(super) async fn excusing<T>(&self, upload: impl Future<Output = T>) -> T {
        let set = |moment| *self.0.lock().unwrap_or_else(PoisonError::into_inner) = moment;
        let before = self.get();
        let start = Instant::now();
        set(before + PATIENCE);
        let uploaded = upload.await;
        set(before + start.elapsed());
        uploaded
    }
}

impl Load {
    /// Each request has `time` for its answer.
    pub(super) fn new(max_requests: usize, time: Duration) -> Self {
        let requests = Semaphore::new(max_requests);
        Self { requests, bytes: Semaphore::new(LARGE_BODIES), time, patterns: None }
    }

    pub(super) fn observing(self, patterns: Patterns) -> Self {
        Self { patterns: Some(patterns), ..self }
    }

    /// The router's answer or a refusal, with safe defaults for its headers.
    pub(super) async fn answer(&self, router: Router, request: Request) -> Response {
        let observation =
            self.patterns.as_ref().map(|patterns| Observation::of(&request, patterns));
        let span = observation.as_ref().map_or_else(tracing::Span::none, |it| it.span.clone());
        let answer = self.bounded(router, request).instrument(span).await;
        let mut response = answer.unwrap_or_else(Error::into_response);
        if let Some(observation) = observation {
            observation.finish(&mut response);
        }
        for (name, value) in [
            (CACHE_CONTROL, "no-store"),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
        ] {
            response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
        }
        response
    }

    async fn bounded(&self, router: Router, mut request: Request) -> Result<Response, Error> {
        let busy = |_| Error {
            retry_after: Some(1),
            ..Error::new(Reason::Overloaded, "the gateway is busy; try again shortly")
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
        let deadline = Deadline(Arc::new(Mutex::new(Instant::now() + self.time)));
        request.extensions_mut().insert(deadline.clone());
        let mut answer = pin!(router.oneshot(request));
        while Instant::now() < deadline.get() {
            if let Ok(Ok(response)) = timeout_at(deadline.get(), &mut answer).await {
                return Ok(response);
            }
        }
        Err(Error::new(Reason::Timeout, "the request took too long; try again"))
    }
}
