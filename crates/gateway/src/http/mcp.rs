//! `/mcp`. It keeps no sessions, so any replica can answer any request.

use std::sync::Arc;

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
use percent_encoding::utf8_percent_encode;
use rmcp::transport::streamable_http_server::{
    StreamableHttpServerConfig, StreamableHttpService, session::never::NeverSessionManager,
};
use serde_json::{Map, Value};
use tower::ServiceExt;

use super::{App, Routes, extract::JsonBody, openapi::giving};
use crate::{
    Caller, Error,
    mcp::{self, Refusal, SEGMENT, Server},
};

const MAX_ANSWER_BYTES: usize = 8 << 20;

/// `inner` has the routes that tools call. The request to `/mcp` has been admitted, so it admits nobody again.
pub(super) fn routes(inner: Router) -> Routes {
    let about = giving(
        "mcp",
        "The Model Context Protocol, over Streamable HTTP",
        &["application/json", "text/event-stream"],
    );
    let route = post_with(handle, |operation| {
        about(operation).input::<JsonBody<Map<String, Value>>>().response::<202, ()>()
    });
    Routes::new().api_route("/mcp", route).layer(Extension(inner))
}

async fn handle(
    State(gateway): App,
    Extension(router): Extension<Router>,
    caller: Caller,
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
            return Err(Error::forbidden(
                "origin_not_allowed",
                "pages from this origin may not call /mcp; see cors_origins",
            ));
        }
    }
    let config = StreamableHttpServerConfig::default()
        .with_legacy_session_mode(false)
        .with_json_response(true)
        .with_max_request_body_bytes(mcp3_input::json::MAX_BYTES)
        .disable_allowed_hosts();
    let server = Server(Arc::new(InProcess { router, caller }));
    let service = StreamableHttpService::new(
        move || Ok(server.clone()),
        Arc::new(NeverSessionManager::default()),
        config,
    );
    let response = service.handle(request).await.into_response();
    if response.status().is_success() || response.headers().contains_key(CONTENT_TYPE) {
        return Ok(response);
    }
    // The transport's own refusals are bare text.
    let (status, text) =
        (response.status(), to_bytes(response.into_body(), 4096).await.unwrap_or_default());
    Err(Error::new(
        status,
        "invalid_mcp_request",
        mcp3_input::label::clean(&String::from_utf8_lossy(&text), 300),
    ))
}

struct InProcess {
    router: Router,
    caller: Caller,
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
