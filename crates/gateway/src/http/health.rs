//! The routes for load balancers and Prometheus.

use std::fmt::Write;

use aide::axum::routing::get_with;
use axum::{
    Json,
    extract::State,
    http::{StatusCode, header::CONTENT_TYPE},
    response::{IntoResponse, Response},
};
use mcp3_indexer::health::Progress;
use serde_json::{Value, json};

use super::{
    App, Routes,
    openapi::{about, giving},
};
use crate::Error;

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route("/healthz", get_with(alive, about("getHealth", "Whether the process serves")))
        .api_route(
            "/readyz",
            get_with(
                ready,
                giving(
                    "getReadiness",
                    "Whether the store answers and the index is current",
                    &["application/json"],
                ),
            ),
        )
        .api_route(
            "/metrics",
            get_with(metrics, giving("getMetrics", "Prometheus metrics", &["text/plain"])),
        )
}

async fn alive() -> Json<Value> {
    Json(json!({ "status": "ok" }))
}

async fn ready(State(gateway): App) -> Result<Response, Error> {
    gateway.store.ping().await?;
    let progress = gateway.progress().await?;
    let streams = progress.iter().map(|progress| {
        json!({
            "kind": progress.stream.kind(),
            "chain_id": progress.stream.chain_id(),
            "address": progress.stream.address().to_string(),
            "head": progress.cursor.head,
            "indexed": progress.cursor.next.checked_sub(1),
            "lag": progress.cursor.lag(),
            "seconds_since_poll": progress.silence,
            "current": progress.is_current(),
        })
    });
    // A context says for itself when an index lags, so a long backfill need not keep it from callers.
    let behind =
        progress.iter().find(|progress| progress.stream.is_registry() && !progress.is_current());
    let mut body = json!({ "ready": behind.is_none(), "streams": streams.collect::<Vec<_>>() });
    let Some(behind) = behind else { return Ok(Json(body).into_response()) };
    body["code"] = "index_behind".into();
    body["detail"] = format!("the index of {} is behind: {behind}", behind.stream).into();
    Ok((StatusCode::SERVICE_UNAVAILABLE, Json(body)).into_response())
}

type Reading = fn(&Progress) -> u64;

const STREAM_METRICS: [(&str, &str, Reading); 6] = [
    ("head_block", "The chain's head when it was last seen.", |at| at.cursor.head),
    ("indexed_block", "The last block that was read.", |at| at.cursor.next.saturating_sub(1)),
    ("final_block", "The last block that was read and is final.", |at| {
        at.cursor.final_below.saturating_sub(1)
    }),
    ("lag_blocks", "Blocks up to the head that are not read yet.", |at| at.cursor.lag()),
    ("last_poll_timestamp_seconds", "When the head was last seen.", |at| at.cursor.polled_at),
    ("rollbacks_total", "Times that the cursor was rolled back.", |at| at.cursor.epoch),
];

async fn metrics(State(gateway): App) -> Result<Response, Error> {
    let (progress, backlog) = (gateway.progress().await?, gateway.backlog().await?);
    let labels = |Progress { stream, .. }: &Progress| {
        format!(
            r#"{{kind="{}",chain_id="{}",address="{}"}}"#,
            stream.kind(),
            stream.chain_id(),
            stream.address()
        )
    };
    let mut text = String::new();
    let mut family = |name: &str, help: &str, samples: Vec<(String, u64)>| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ =
            writeln!(text, "# HELP mcp3_indexer_{name} {help}\n# TYPE mcp3_indexer_{name} {kind}");
        for (labels, value) in samples {
            let _ = writeln!(text, "mcp3_indexer_{name}{labels} {value}");
        }
    };
    for (name, help, read) in STREAM_METRICS {
        family(name, help, progress.iter().map(|at| (labels(at), read(at))).collect());
    }
    family(
        "fetch_queue",
        "URIs whose content is still to be fetched.",
        vec![(String::new(), backlog.fetches)],
    );
    family(
        "missing_pins",
        "Files that a pin target does not hold yet.",
        vec![(String::new(), backlog.pins)],
    );
    Ok(([(CONTENT_TYPE, "text/plain; version=0.0.4")], text).into_response())
}
