//! `/mcp`. It keeps no sessions, so any replica can answer any request.

use std::sync::{Arc, OnceLock};

use aide::axum::routing::post_with;
use async_trait::async_trait;
use axum::{
    Extension, Router,
    body::{Body, to_bytes},
    extract::{Request, State},
    http::{
        Method,
        header::{CONTENT_TYPE, ORIGIN},
    },
    response::{IntoResponse, Response},
};
use mcp3_input::label::quote;
use percent_encoding::utf8_percent_encode;
use rmcp::transport::streamable_http_server::{
    StreamableHttpServerConfig, StreamableHttpService, session::never::NeverSessionManager,
};
use serde_json::{Map, Value};
use tower::ServiceExt;

use super::{
    App, Routes,
    challenge::Challenge,
    extract::{JsonBody, Query},
    oauth,
    openapi::giving_json,
};
use crate::{
    Caller, Error, Reason,
    mcp::{self, Offer, Refusal, SEGMENT, Server},
};

pub(super) const PATH: &str = "/mcp";
const MAX_ANSWER_BYTES: usize = 8 << 20;

/// A response of JSON-RPC 2.0, as the Model Context Protocol defines them.
#[derive(schemars::JsonSchema)]
#[expect(dead_code, reason = "it only describes what the library writes")]
struct JsonRpcResponse {
    /// Always 2.0.
    jsonrpc: String,
    /// That of the request.
    #[schemars(skip_serializing_if = "Option::is_none")]
    id: Option<Value>,
    /// Unless it has failed.
    #[schemars(skip_serializing_if = "Option::is_none")]
    result: Option<Map<String, Value>>,
    /// If it has.
    #[schemars(skip_serializing_if = "Option::is_none")]
    error: Option<Map<String, Value>>,
}

/// `inner` has the routes that tools call. The request to `/mcp` has been admitted, so it admits nobody again.
pub(super) fn routes(inner: Router) -> Routes {
    let about = giving_json::<JsonRpcResponse>(
        "mcp",
        "The Model Context Protocol, over Streamable HTTP",
        &["application/json", "text/event-stream"],
    );
    let route = post_with(handle, |operation| {
        about(operation).input::<JsonBody<Map<String, Value>>>().response::<202, ()>()
    });
    Routes::new().api_route(PATH, route).layer(Extension(inner))
}

/// Clients add parameters of their own, which are passed over.
#[derive(serde::Deserialize, schemars::JsonSchema)]
struct McpQuery {
    /// Of core, vcp, spending and mettle, with commas between. All by default.
    tools: Option<String>,
    /// The stored mandate under which every spend is judged.
    mandate: Option<String>,
    /// When a client is sent to sign its user in. By default, once a call needs it.
    sign_in: Option<SignIn>,
}

#[derive(Clone, Copy, PartialEq, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
enum SignIn {
    Always,
    Never,
}

/// A misspelt `mandate` would otherwise let the model give its own limits.
fn refuse_near_misses(query: &str) -> Result<(), Error> {
    for (name, _) in url::form_urlencoded::parse(query.as_bytes()) {
        for (part, meant) in [("mand", "mandate"), ("tool", "tools")] {
            if name != meant && name.to_lowercase().contains(part) {
                let detail = format!("there is no parameter {}; write `{meant}`", quote(&name));
                return Err(Error::new(Reason::InvalidParameter, detail));
            }
        }
    }
    Ok(())
}

async fn handle(
    State(gateway): App,
    Extension(router): Extension<Router>,
    caller: Caller,
    Query(query): Query<McpQuery>,
    request: Request,
) -> Result<Response, Error> {
    if let Some(origin) = request.headers().get(ORIGIN) {
        let (origin, options) = (origin.to_str().unwrap_or_default(), &gateway.options);
        let is_own = origin
            .split_once("://")
            .is_some_and(|(_, host)| options.domains.iter().any(|domain| domain == host));
        if !is_own
            && !options.cors_origins.iter().any(|allowed| allowed == "*" || allowed == origin)
        {
            return Err(Error::new(
                Reason::OriginNotAllowed,
                "pages from this origin may not call /mcp; see cors_origins",
            ));
        }
    }
    refuse_near_misses(request.uri().query().unwrap_or_default())?;
    let origin = oauth::origin(&gateway, request.headers());
    if query.sign_in == Some(SignIn::Always) && caller == Caller::Anonymous {
        return Ok(Challenge::to_sign_in().respond(&origin));
    }
    let sets = query.tools.iter().flat_map(|sets| sets.split(',')).map(str::parse);
    let sets =
        sets.collect::<Result<_, _>>().map_err(|why: String| Error::parameter("tools", why))?;
    let config = StreamableHttpServerConfig::default()
        .with_legacy_session_mode(false)
        .with_json_response(true)
        .with_max_request_body_bytes(mcp3_input::json::MAX_BYTES)
        .disable_allowed_hosts();
    let routes = Arc::new(InProcess { router, caller, refusal: OnceLock::new() });
    let server = Server::new(routes.clone(), Offer::new(sets, query.mandate));
    let service = StreamableHttpService::new(
        move || Ok(server.clone()),
        Arc::new(NeverSessionManager::default()),
        config,
    );
    let response = service.handle(request).await.into_response();
    let refusal = routes.refusal.get().filter(|_| query.sign_in != Some(SignIn::Never));
    if let Some(challenge) = refusal.and_then(|it| Challenge::after(it, &routes.caller)) {
        if let Caller::Client(client) = &routes.caller {
            gateway.expect_step_up(client).await?;
        }
        return Ok(challenge.respond(&origin));
    }
    if response.status().is_success() || response.headers().contains_key(CONTENT_TYPE) {
        return Ok(response);
    }
    // The transport's own refusals are bare text.
    let (status, text) =
        (response.status(), to_bytes(response.into_body(), 4096).await.unwrap_or_default());
    Err(Error::new(
        Reason::InvalidMcpRequest(status),
        mcp3_input::label::clean(&String::from_utf8_lossy(&text), 300),
    ))
}

struct InProcess {
    router: Router,
    caller: Caller,
    /// The first that a route has given.
    refusal: OnceLock<Error>,
}

#[async_trait]
impl mcp::Routes for InProcess {
    async fn call(
        &self,
        path: &[&str],
        query: &[(&str, &str)],
        body: Option<&Value>,
    ) -> Result<String, Refusal> {
        let path: String = path
            .iter()
            .map(|segment| format!("/{}", utf8_percent_encode(segment, SEGMENT)))
            .collect();
        let query =
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(query).finish();
        let request = Request::builder()
            .method(if body.is_some() { Method::POST } else { Method::GET })
            .uri(format!("{path}?{query}"))
            .extension(self.caller.clone())
            .body(body.map_or(Body::empty(), |body| body.to_string().into()))
            .map_err(|error| Refusal::new("invalid_arguments", error))?;
        let Ok(response) = self.router.clone().oneshot(request).await;
        if let Some(refusal) = response.extensions().get::<Error>() {
            self.refusal.get_or_init(|| refusal.clone());
        }
        let status = response.status();
        let bytes = to_bytes(response.into_body(), MAX_ANSWER_BYTES)
            .await
            .map_err(|error| Refusal::new("internal", error))?;
        if status.is_success() {
            return Ok(String::from_utf8_lossy(&bytes).into());
        }
        Err(serde_json::from_slice(&bytes)
            .unwrap_or_else(|_| Refusal::new("invalid_arguments", "an id is empty")))
    }
}
