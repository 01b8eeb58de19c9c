//! The HTTP face.

mod admit;
mod agents;
mod caching;
mod challenge;
mod check;
mod connections;
mod consent;
mod context;
mod delegates;
mod economic;
mod extract;
mod graphql;
mod groups;
mod health;
mod limits;
mod load;
mod mandates;
mod mcp;
mod metrics;
mod mettle;
mod oauth;
mod observe;
mod openapi;
mod page;
mod reply;
mod schemas;
mod subject;
mod vcp;

use std::{
    sync::{Arc, LazyLock},
    time::Duration,
};

use aide::{axum::ApiRouter, openapi::OpenApi};
use axum::{
    Router,
    body::Bytes,
    extract::{DefaultBodyLimit, State},
    http::{
        HeaderName, Method, StatusCode,
        header::{AUTHORIZATION, CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE},
    },
    middleware,
    response::{IntoResponse, Response},
    routing::get,
};
pub(crate) use caching::Recent;
use limits::Limits;
use load::Load;
pub use metrics::serve_metrics;
pub use observe::REQUEST_LOG;
use reply::{Answer, Json};
use tokio::{net::TcpListener, sync::watch};
use tower_http::cors::{AllowOrigin, CorsLayer};

use crate::{Error, Gateway, Options, Reason};

/// An answer may take so much longer than one source, for consent and the signature.
const BESIDE_THE_SOURCES: Duration = Duration::from_millis(1_500);
const LEAST_DEADLINE: Duration = Duration::from_millis(9_500);

type App = State<Arc<Gateway>>;
type Routes = ApiRouter<Arc<Gateway>>;

/// Serves every route until `shutdown` completes, and then lets the requests in flight finish.
pub async fn serve(
    gateway: Arc<Gateway>,
    listener: TcpListener,
    shutdown: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    serve_latest(watch::channel(gateway).1, listener, shutdown).await
}

/// [`serve`], where each request goes to the gateway that `gateways` holds at that moment. Connections
/// and rate limits carry over from one to the next.
pub async fn serve_latest(
    mut gateways: watch::Receiver<Arc<Gateway>>,
    listener: TcpListener,
    shutdown: impl Future<Output = ()> + Send + 'static,
) -> std::io::Result<()> {
    let first = gateways.borrow_and_update().clone();
    let limits = Arc::new(Limits::new(&first));
    let deadline = LEAST_DEADLINE.max(first.sources.deadline() + BESIDE_THE_SOURCES);
    let paths = DESCRIPTION.paths.iter().cloned();
    let load = Load::new(first.options.max_requests, deadline).observing(paths.collect());
    let store = first.store.clone();
    let mut followers = vec![first.followers.clone()];
    let (current, routers) = watch::channel(router(first, limits.clone()));

    let replace_until_shutdown = async {
        let replace = async {
            while gateways.changed().await.is_ok() {
                let gateway = gateways.borrow_and_update().clone();
                followers.push(gateway.followers.clone());
                drop(current.send_replace(router(gateway, limits.clone())));
            }
            std::future::pending().await
        };
        tokio::select! {
            () = replace => {}
            () = shutdown => {}
        }
        // An event stream would otherwise hold the shutdown up for as long as it lasts.
        followers.iter().for_each(|followers| followers.close());
    };
    tokio::select! {
        () = connections::serve(listener, routers, load, replace_until_shutdown) => Ok(()),
        () = store.share_usage() => Ok(()),
    }
}

/// The routes, as they describe themselves.
struct Description {
    paths: Vec<String>,
    document: Bytes,
}

static DESCRIPTION: LazyLock<Description> = LazyLock::new(|| {
    let mut description = OpenApi::default();
    let routes = operations().merge(other_faces(Router::new())).merge(monitoring());
    drop(routes.finish_api(&mut description));
    let paths = description.paths.iter().flat_map(|paths| paths.paths.keys().cloned()).collect();
    Description { paths, document: openapi::finish(&description).into() }
});

/// The OpenAPI document of every gateway, as `/openapi.json` serves it.
pub fn openapi() -> String {
    String::from_utf8_lossy(&DESCRIPTION.document).into()
}

fn tagged(routes: Routes, tag: &str) -> Routes {
    routes.with_path_items(|item| item.tag(tag))
}

fn operations() -> Routes {
    let consent = subject::routes().merge(consent::routes()).merge(delegates::routes());
    tagged(context::routes().merge(check::routes()), "Context")
        .merge(tagged(schemas::routes(), "Schemas"))
        .merge(tagged(consent, "Consent"))
        .merge(tagged(groups::routes(), "Groups"))
        .merge(tagged(vcp::routes().merge(agents::routes()).merge(economic::routes()), "VCP"))
        .merge(tagged(mandates::routes(), "Mandates"))
        .merge(tagged(oauth::routes(), "OAuth"))
        .merge(tagged(mettle::routes(), "METTLE"))
}

/// MCP's tools call the routes of `operations`.
fn other_faces(operations: Router) -> Routes {
    tagged(mcp::routes(operations).merge(graphql::routes()), "Other faces")
}

fn monitoring() -> Routes {
    tagged(health::routes(), "Operations")
}

fn router(gateway: Arc<Gateway>, limits: Arc<Limits>) -> Router {
    let description = DESCRIPTION.document.clone();
    let api = operations();
    let for_tools = Router::from(api.clone()).with_state(gateway.clone());
    let routes = api
        .merge(other_faces(for_tools))
        .route_layer(middleware::from_fn_with_state((gateway.clone(), limits), admit::admit))
        .merge(monitoring());
    let routes = Router::from(routes);
    routes
        .merge(page::routes())
        .route("/openapi.json", get(async || ([(CONTENT_TYPE, "application/json")], description)))
        .fallback(async || {
            Error::new(
                Reason::NoSuchRoute,
                "there is no such route; GET /v1/metadata describes this gateway",
            )
        })
        .method_not_allowed_fallback(async || {
            Error::new(
                Reason::MethodNotAllowed,
                "the route takes another method; see the Allow header",
            )
        })
        .layer(DefaultBodyLimit::max(mcp3_input::json::MAX_BYTES))
        .layer(cors(&gateway.options))
        .with_state(gateway)
}

/// Cookies are never used, so a page gains only what its own token gives it.
fn cors(options: &Options) -> CorsLayer {
    let (everywhere, mettle) = (options.cors_origins.clone(), options.mettle.origins.clone());
    let origins = match everywhere.iter().any(|origin| origin == "*") {
        true => AllowOrigin::any(),
        false => AllowOrigin::predicate(move |origin, request| {
            let more = mettle.iter().filter(|_| request.uri.path().starts_with(mettle::PREFIX));
            everywhere.iter().chain(more).any(|allowed| allowed == "*" || origin == allowed)
        }),
    };
    CorsLayer::new()
        .allow_origin(origins)
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::DELETE])
        .allow_headers([
            AUTHORIZATION,
            CONTENT_TYPE,
            HeaderName::from_static("idempotency-key"),
            HeaderName::from_static("last-event-id"),
            HeaderName::from_static("mcp-method"),
            HeaderName::from_static("mcp-name"),
            HeaderName::from_static("mcp-protocol-version"),
        ])
        .expose_headers([RETRY_AFTER, WWW_AUTHENTICATE, observe::REQUEST_ID])
        .max_age(Duration::from_secs(3600))
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let challenge =
            (self.status == StatusCode::UNAUTHORIZED).then_some([(WWW_AUTHENTICATE, "Bearer")]);
        let retry = self.retry_after.map(|seconds| [(RETRY_AFTER, seconds.to_string())]);
        let mut response = (self.status, challenge, retry, axum::Json(&self)).into_response();
        // `/mcp` turns some refusals into a challenge to sign in.
        response.extensions_mut().insert(self);
        response
    }
}
