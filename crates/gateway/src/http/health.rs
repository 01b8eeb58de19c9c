//! The routes for load balancers and Prometheus.

use aide::axum::routing::get_with;
use axum::{
    extract::State,
    response::{IntoResponse, Response},
};

use super::{
    App, Json, Routes,
    metrics::scrape,
    openapi::{about, giving, giving_json},
};
use crate::{
    Error, Reason,
    answers::{Health, Readiness},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route("/healthz", get_with(alive, about("getHealth", "Whether the process serves")))
        .api_route(
            "/readyz",
            get_with(
                ready,
                giving_json::<Readiness>(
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

async fn alive() -> Json<Health> {
    Json(Health { status: "ok" })
}

async fn ready(State(gateway): App) -> Result<Response, Error> {
    let readiness = gateway.readiness().await?;
    Ok(match readiness.ready {
        true => Json::<_>(readiness).into_response(),
        false => Json::<_, 503>(readiness).into_response(),
    })
}

async fn metrics(State(gateway): App) -> Result<Response, Error> {
    if !gateway.options.serves_metrics {
        return Err(Error::new(Reason::NoSuchRoute, "the metrics are served at another address"));
    }
    scrape(&gateway).await
}
