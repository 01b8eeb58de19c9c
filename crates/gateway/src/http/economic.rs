//! The routes under `/economic`.

use axum::{Json, extract::State, http::HeaderMap};
use serde_json::json;

use super::{
    Answer, App,
    extract::{ExactBody, Known, Params, Segment},
};

pub(super) async fn evaluate(
    State(gateway): App,
    Known(caller): Known,
    headers: HeaderMap,
    ExactBody(body): ExactBody,
) -> Answer {
    let key = headers.get("idempotency-key").map(|key| String::from_utf8_lossy(key.as_bytes()));
    gateway.evaluate(&caller, body, key.as_deref()).await.map(Json)
}

pub(super) async fn ledger(State(gateway): App, Known(caller): Known, params: Params) -> Answer {
    gateway
        .spends(&caller, params.only(&["currency"])?.one("currency")?.unwrap_or("USD"))
        .await
        .map(Json)
}

pub(super) async fn templates() -> Answer {
    Ok(Json(json!({ "templates": mcp3_vcp::economic::templates() })))
}

pub(super) async fn template(State(gateway): App, Segment(name): Segment) -> Answer {
    gateway.template(&name).map(Json)
}
