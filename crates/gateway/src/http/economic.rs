//! The routes under `/economic`.

use aide::axum::routing::{get_with, post_with};
use axum::{extract::State, http::HeaderMap};
use mcp3_vcp::economic::{Proposal, Request, Template};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Json, Routes,
    extract::{ExactBody, Known, Query, Segment},
    openapi::{about, taking},
};
use crate::answers::{Judged, Recorded, Spending, Templates};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/economic/evaluate",
            post_with(
                evaluate,
                taking::<EvaluationBody>(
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

/// An action under a stored mandate, or with limits of the caller's own.
#[derive(JsonSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes what the operation reads")]
enum EvaluationBody {
    Stored(Box<Proposal>),
    Inline(Box<Request>),
}

async fn evaluate(
    State(gateway): App,
    Known(caller): Known,
    headers: HeaderMap,
    ExactBody(body): ExactBody,
) -> Answer<Recorded<Judged>> {
    let key = headers.get("idempotency-key").map(|key| String::from_utf8_lossy(key.as_bytes()));
    gateway.evaluate_action(&caller, body, key.as_deref()).await.map(Json)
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
) -> Answer<Spending> {
    gateway.list_spends(&caller, query.currency.as_deref().unwrap_or("USD")).await.map(Json)
}

async fn templates() -> Answer<Templates> {
    Ok(Json(Templates { templates: Template::all().iter().map(|it| it.summary).collect() }))
}

async fn template(State(gateway): App, Segment(name): Segment) -> Answer<Template> {
    gateway.get_template(&name).map(Json)
}
