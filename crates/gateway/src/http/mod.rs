//! The HTTP face.

mod context;
mod extract;
mod health;
mod schemas;
mod subject;

use std::{sync::Arc, time::Duration};

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, Request, State},
    http::{
        HeaderValue, StatusCode,
        header::{
            CACHE_CONTROL, CONTENT_SECURITY_POLICY, WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS,
        },
    },
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{get, post, put},
};
use tokio::net::TcpListener;

use crate::{Error, Gateway};

const DEADLINE: Duration = Duration::from_secs(30);

type App = State<Arc<Gateway>>;

/// Serves every route until `shutdown` completes, and then lets the requests in flight finish.
pub async fn serve(
    gateway: Gateway,
    listener: TcpListener,
    shutdown: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    let routes = Router::new()
        .route("/v1/context", get(context::get))
        .route("/v1/sign", post(context::sign))
        .route("/v1/verify", post(context::verify))
        .route("/v1/metadata", get(context::metadata))
        .route("/v1/auth/nonce", get(subject::nonce))
        .route("/v1/auth/siwe", post(subject::sign_in))
        .route("/v1/me/vcp", put(subject::put_vcp))
        .route("/v1/me/attestations", post(subject::attach))
        .route("/v1/schemas", get(schemas::list))
        .route("/v1/schemas/{id}/validate", post(schemas::validate))
        .route("/v1/schemas/{id}/transaction", post(schemas::transaction))
        .route("/v1/schemas/{id}", get(schemas::get))
        .route("/v1/schemas/{id}/raw", get(schemas::raw))
        .route("/ipfs/{*path}", get(schemas::ipfs))
        .route("/healthz", get(health::alive))
        .route("/readyz", get(health::ready))
        .route("/metrics", get(health::metrics))
        .fallback(async || {
            Error::not_found(
                "no_such_route",
                "there is no such route; GET /v1/metadata describes this gateway",
            )
        })
        .method_not_allowed_fallback(async || {
            Error::new(
                StatusCode::METHOD_NOT_ALLOWED,
                "method_not_allowed",
                "the route takes another method; see the Allow header",
            )
        })
        .layer(DefaultBodyLimit::max(mcp3_input::json::MAX_BYTES))
        .layer(middleware::from_fn(bound))
        .with_state(Arc::new(gateway));
    axum::serve(listener, routes).with_graceful_shutdown(shutdown).await
}

/// Gives every request a deadline, and every response safe defaults.
async fn bound(request: Request, next: Next) -> Response {
    let late =
        |_| Error::unavailable("timeout", "the request took too long; try again").into_response();
    let mut response = tokio::time::timeout(DEADLINE, next.run(request)).await.unwrap_or_else(late);
    for (name, value) in [
        (CACHE_CONTROL, "no-store"),
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (CONTENT_SECURITY_POLICY, "default-src 'none'; frame-ancestors 'none'"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let challenge =
            (self.status == StatusCode::UNAUTHORIZED).then_some([(WWW_AUTHENTICATE, "Bearer")]);
        (self.status, challenge, Json(self)).into_response()
    }
}
