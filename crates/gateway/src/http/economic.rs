//! The routes under `/economic`.

use aide::axum::routing::{get_with, post_with};
use axum::{Json, extract::State, http::HeaderMap};
use mcp3_vcp::economic::Request;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::json;

use super::{
    Answer, App, Routes,
    extract::{ExactBody, Known, Query, Segment},
    openapi::{about, taking},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/economic/evaluate",
            post_with(
                evaluate,
                taking::<Request>(
                    "evaluateAction",
                    "Judge a spend against a mandate, and count it if it is allowed",
                ),
            ),
        )
        .api_route(
            "/economic/ledger",
            get_with(ledger, about("getLedger", "What the caller has been allowed to spend")),
        )
        .api_route(
            "/economic/templates",
            get_with(templates, about("listTemplates", "Ready-made mandates")),
        )
        .api_route(
            "/economic/templates/{name}",
            get_with(template, about("getTemplate", "One ready-made mandate")),
        )
}

async fn evaluate(
    State(gateway): App,
    Known(caller): Known,
    headers: HeaderMap,
    ExactBody(body): ExactBody,
) -> Answer {
    let key = headers.get("idempotency-key").map(|key| String::from_utf8_lossy(key.as_bytes()));
    gateway.evaluate(&caller, body, key.as_deref()).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LedgerQuery {
    /// USD by default.
    currency: Option<String>,
}

async fn ledger(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<LedgerQuery>,
) -> Answer {
    gateway.spends(&caller, query.currency.as_deref().unwrap_or("USD")).await.map(Json)
}

async fn templates() -> Answer {
    Ok(Json(json!({ "templates": mcp3_vcp::economic::templates() })))
}

async fn template(State(gateway): App, Segment(name): Segment) -> Answer {
    gateway.template(&name).map(Json)
}
