//! The HTTP face.

mod admit;
mod agents;
mod consent;
mod context;
mod delegates;
mod economic;
mod extract;
mod groups;
mod health;
mod limits;
mod schemas;
mod subject;
mod vcp;

use std::{net::SocketAddr, sync::Arc, time::Duration};

use axum::{
    Json, Router,
    extract::{DefaultBodyLimit, Request, State},
    http::{
        HeaderName, HeaderValue, Method, StatusCode,
        header::{
            AUTHORIZATION, CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, RETRY_AFTER,
            WWW_AUTHENTICATE, X_CONTENT_TYPE_OPTIONS,
        },
    },
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::{delete, get, post, put},
};
use limits::Limits;
use tokio::net::TcpListener;
use tower_http::cors::{AllowOrigin, CorsLayer};

use crate::{Error, Gateway};

const DEADLINE: Duration = Duration::from_secs(30);

type App = State<Arc<Gateway>>;
type Answer = Result<Json<serde_json::Value>, Error>;

/// Serves every route until `shutdown` completes, and then lets the requests in flight finish.
pub async fn serve(
    gateway: Arc<Gateway>,
    listener: TcpListener,
    shutdown: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    let (limits, followers) = (Arc::new(Limits::new(&gateway.options)), gateway.followers.clone());
    // An event stream would otherwise hold the shutdown up for as long as it lasts.
    let shutdown = async move {
        shutdown.await;
        followers.close();
    };
    let routes = Router::new()
        .route("/v1/context", get(context::get))
        .route("/v1/sign", post(context::sign))
        .route("/v1/verify", post(context::verify))
        .route("/v1/metadata", get(context::metadata))
        .route("/v1/auth/nonce", get(subject::nonce))
        .route("/v1/auth/siwe", post(subject::sign_in))
        .route("/v1/auth/session", delete(subject::sign_out))
        .route("/v1/finish", post(context::finish))
        .route("/v1/grants", post(consent::hand_in))
        .route("/v1/groups", get(groups::list))
        .route("/v1/groups/{name}", get(groups::get))
        .route("/v1/me", delete(consent::erase))
        .route("/v1/me/audit", get(consent::audit))
        .route("/v1/me/grants", get(consent::grants).post(consent::grant))
        .route("/v1/me/grants/{id}", delete(consent::revoke))
        .route("/v1/me/scopes", get(consent::closed).put(consent::close))
        .route("/v1/me/delegates", get(delegates::list).post(delegates::propose))
        .route("/v1/me/delegates/{address}", put(delegates::authorise).delete(delegates::revoke))
        .route("/v1/me/groups/{name}", put(groups::enrol).delete(groups::leave))
        .route("/v1/me/vcp", get(vcp::own).put(vcp::update))
        .route("/v1/me/vcp/history", get(vcp::history))
        .route("/v1/me/vcp/preview", get(vcp::preview))
        .route("/v1/vcp/vocabulary", get(vcp::vocabulary))
        .route("/v1/vcp/parse", post(vcp::parse))
        .route("/v1/vcp/transitions", get(vcp::transitions))
        .route("/v1/vcp/confirmations", post(vcp::confirm))
        .route("/v1/platforms", post(vcp::put_manifest))
        .route("/v1/platforms/{id}", get(vcp::manifest))
        .route("/v1/agents", get(agents::list).post(agents::register).delete(agents::remove))
        .route("/v1/agents/inbox", get(agents::inbox).delete(agents::clear))
        .route("/v1/agents/escalations", get(agents::escalations))
        .route("/.well-known/vcp/messages", post(agents::receive))
        .route("/economic/evaluate", post(economic::evaluate))
        .route("/economic/ledger", get(economic::ledger))
        .route("/economic/templates", get(economic::templates))
        .route("/economic/templates/{name}", get(economic::template))
        .route("/v1/me/attestations", post(subject::attach))
        .route("/v1/schemas", get(schemas::list))
        .route("/v1/schemas/{id}/validate", post(schemas::validate))
        .route("/v1/schemas/{id}/transaction", post(schemas::transaction))
        .route("/v1/schemas/{id}", get(schemas::get))
        .route("/v1/schemas/{id}/raw", get(schemas::raw))
        .route("/ipfs/{*path}", get(schemas::ipfs))
        .route_layer(middleware::from_fn_with_state(
            (gateway.clone(), limits.clone()),
            admit::admit,
        ))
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
        .layer(cors(&gateway.options.cors_origins))
        .with_state(gateway);
    let service = routes.into_make_service_with_connect_info::<SocketAddr>();
    tokio::select! {
        served = axum::serve(listener, service).with_graceful_shutdown(shutdown) => served,
        () = limits.tidy() => Ok(()),
    }
}

/// Cookies are never used, so a page gains only what its own token gives it.
fn cors(origins: &[String]) -> CorsLayer {
    let origins = match origins.iter().any(|origin| origin == "*") {
        true => AllowOrigin::any(),
        false => AllowOrigin::list(origins.iter().filter_map(|origin| origin.parse().ok())),
    };
    CorsLayer::new()
        .allow_origin(origins)
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::DELETE])
        .allow_headers([
            AUTHORIZATION,
            CONTENT_TYPE,
            HeaderName::from_static("idempotency-key"),
            HeaderName::from_static("last-event-id"),
        ])
        .expose_headers([RETRY_AFTER])
        .max_age(Duration::from_secs(3600))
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
        let retry = self.retry_after.map(|seconds| [(RETRY_AFTER, seconds.to_string())]);
        (self.status, challenge, retry, Json(self)).into_response()
    }
}
