//! Each request's id, its line in the log, and its place in the metrics.
//!
//! A request is named by its route's pattern and never by its path or query, which can hold a wallet.

use std::{sync::LazyLock, time::Instant};

use alloy_primitives::hex;
use axum::{
    extract::Request,
    http::{HeaderName, HeaderValue, Method},
    response::Response,
};
use prometheus::{
    HistogramVec, IntCounterVec, IntGauge, register_histogram_vec, register_int_counter_vec,
    register_int_gauge,
};
use tracing::Span;

use crate::Error;

/// The log's target for requests. It is off unless a filter names it.
pub const REQUEST_LOG: &str = "requests";
pub(super) const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const OTHER: &str = "other";
const SECONDS: [f64; 10] = [0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0];

struct Series {
    requests: IntCounterVec,
    refusals: IntCounterVec,
    durations: HistogramVec,
    under_way: IntGauge,
}

static SERIES: LazyLock<Series> =
    LazyLock::new(|| Series::register().expect("their names are their own"));

impl Series {
    fn register() -> prometheus::Result<Self> {
        Ok(Self {
            requests: register_int_counter_vec!(
                "mcp3_http_requests_total",
                "Requests that were answered.",
                &["route", "method", "status"]
            )?,
            refusals: register_int_counter_vec!(
                "mcp3_http_refusals_total",
                "Refusals and failures, by their code.",
                &["route", "code"]
            )?,
            durations: register_histogram_vec!(
                "mcp3_http_request_duration_seconds",
                "From a request's head to its answer's.",
                &["route"],
                SECONDS.into()
            )?,
            under_way: register_int_gauge!(
                "mcp3_http_requests_in_flight",
                "Requests that are under way."
            )?,
        })
    }
}

/// The patterns of the routes. They are matched here, so that a request which is refused before it is
/// routed has one too.
pub(super) struct Patterns(matchit::Router<String>);

impl FromIterator<String> for Patterns {
    fn from_iter<I: IntoIterator<Item = String>>(patterns: I) -> Self {
        let mut router = matchit::Router::new();
        for pattern in patterns {
            router.insert(&pattern, pattern.clone()).expect("axum has taken the same pattern");
        }
        Self(router)
    }
}

/// One request, until it is answered or its client has gone.
pub(super) struct Observation<'a> {
    route: &'a str,
    method: &'static str,
    id: HeaderValue,
    start: Instant,
    pub(super) span: Span,
}

impl<'a> Observation<'a> {
    pub(super) fn of(request: &Request, patterns: &'a Patterns) -> Self {
        let route = patterns.0.at(request.uri().path()).map_or(OTHER, |found| found.value);
        let method = match *request.method() {
            Method::GET => "GET",
            Method::POST => "POST",
            Method::PUT => "PUT",
            Method::DELETE => "DELETE",
            _ => OTHER,
        };
        let id = id_of(request);
        let span = tracing::info_span!(target: REQUEST_LOG, "request", request_id = id.to_str().unwrap_or_default());
        SERIES.under_way.inc();
        Self { route, method, id, start: Instant::now(), span }
    }

    pub(super) fn finish(self, response: &mut Response) {
        let Self { route, method, .. } = self;
        let status = response.status();
        let seconds = self.start.elapsed().as_secs_f64();
        let code = response.extensions().get::<Error>().map(|error| error.code);
        SERIES.requests.with_label_values(&[route, method, status.as_str()]).inc();
        SERIES.durations.with_label_values(&[route]).observe(seconds);
        if let Some(code) = code {
            SERIES.refusals.with_label_values(&[route, code]).inc();
        }
        self.span.in_scope(|| {
            tracing::info!(target: REQUEST_LOG, route, method, status = status.as_u16(), code, seconds, "answered");
        });
        response.headers_mut().insert(REQUEST_ID, self.id.clone());
    }
}

impl Drop for Observation<'_> {
    fn drop(&mut self) {
        SERIES.under_way.dec();
    }
}

/// The id that a proxy has given it, if that is plain, or else a new one.
fn id_of(request: &Request) -> HeaderValue {
    let is_plain = |id: &&HeaderValue| {
        (1..=64).contains(&id.len())
            && id.as_bytes().iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    request.headers().get(REQUEST_ID).filter(is_plain).cloned().unwrap_or_else(|| {
        HeaderValue::try_from(hex::encode(rand::random::<[u8; 16]>())).expect("hex is plain text")
    })
}
