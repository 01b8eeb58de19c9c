//! The HTTP face.

mod admit;
mod agents;
mod caching;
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
mod mcp;
mod mettle;
mod openapi;
mod page;
mod schemas;
mod subject;
mod vcp;

use std::{sync::Arc, time::Duration};

use aide::{axum::ApiRouter, openapi::OpenApi};
use axum::{
    Json, Router,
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
use tokio::net::TcpListener;
use tower_http::cors::{AllowOrigin, CorsLayer};

use crate::{Error, Gateway, Options};

type App = State<Arc<Gateway>>;
type Routes = ApiRouter<Arc<Gateway>>;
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
    let load = Load::new(gateway.options.max_requests);
    tokio::select! {
        () = connections::serve(listener, router(gateway, limits.clone()), load, shutdown) => Ok(()),
        () = limits.tidy() => Ok(()),
    }
}

fn router(gateway: Arc<Gateway>, limits: Arc<Limits>) -> Router {
    let tagged = |routes: Routes, tag| routes.with_path_items(|item| item.tag(tag));
    let mut description = OpenApi::default();
    let api = tagged(context::routes(), "Context")
        .merge(tagged(schemas::routes(), "Schemas"))
        .merge(tagged(
            subject::routes().merge(consent::routes()).merge(delegates::routes()),
            "Consent",
        ))
        .merge(tagged(groups::routes(), "Groups"))
        .merge(tagged(vcp::routes().merge(agents::routes()).merge(economic::routes()), "VCP"))
        .merge(tagged(mettle::routes(), "METTLE"));
    let for_tools = Router::from(api.clone()).with_state(gateway.clone());
    let routes = api
        .merge(tagged(mcp::routes(for_tools).merge(graphql::routes()), "Other faces"))
        .route_layer(middleware::from_fn_with_state((gateway.clone(), limits), admit::admit))
        .merge(tagged(health::routes(), "Operations"))
        .finish_api(&mut description);
    let description = Bytes::from(openapi::finish(&description));
    routes
        .merge(page::routes())
        .route("/openapi.json", get(async || ([(CONTENT_TYPE, "application/json")], description)))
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
        .expose_headers([RETRY_AFTER])
        .max_age(Duration::from_secs(3600))
}

impl IntoResponse for Error {
    fn into_response(self) -> Response {
        let challenge =
            (self.status == StatusCode::UNAUTHORIZED).then_some([(WWW_AUTHENTICATE, "Bearer")]);
        let retry = self.retry_after.map(|seconds| [(RETRY_AFTER, seconds.to_string())]);
        (self.status, challenge, retry, Json(self)).into_response()
    }
}
