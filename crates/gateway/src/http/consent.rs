//! Grants, closed scopes, the audit record and erasure.

use aide::axum::routing::{delete_with, get_with, post_with};
use axum::{Json, extract::State};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Routes,
    extract::{JsonBody, Known, Me, Query, Segment},
    openapi::about,
};
use crate::SignedGrant;

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/v1/grants",
            post_with(
                hand_in,
                about("handInGrant", "As its audience, hand in a grant that a subject signed"),
            ),
        )
        .api_route(
            "/v1/me/grants",
            get_with(grants, about("listGrants", "The grants that hold now"))
                .post_with(grant, about("addGrant", "Let an audience read some scopes")),
        )
        .api_route("/v1/me/grants/{id}", delete_with(revoke, about("revokeGrant", "End a grant")))
        .api_route(
            "/v1/me/scopes",
            get_with(closed, about("getClosedScopes", "The public scopes that need a grant"))
                .put_with(close, about("closeScopes", "Choose which public scopes need a grant")),
        )
        .api_route(
            "/v1/me/audit",
            get_with(audit, about("getAudit", "Who saw what, the newest first")),
        )
        .api_route(
            "/v1/me",
            delete_with(
                erase,
                about("erase", "Delete all that the gateway holds about the subject"),
            ),
        )
}

async fn hand_in(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(grant): JsonBody<SignedGrant>,
) -> Answer {
    gateway.grant(&caller, grant).await.map(Json)
}

async fn grant(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(grant): JsonBody<SignedGrant>,
) -> Answer {
    gateway.grant(&caller, grant).await.map(Json)
}

async fn grants(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.grants(&caller).await.map(Json)
}

async fn revoke(State(gateway): App, Me(caller): Me, Segment(id): Segment) -> Answer {
    gateway.revoke_grant(&caller, &id).await.map(Json)
}

async fn closed(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.closed_scopes(&caller).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `closed`")]
struct Scopes {
    closed: Vec<String>,
}

async fn close(State(gateway): App, Me(caller): Me, JsonBody(body): JsonBody<Scopes>) -> Answer {
    gateway.close_scopes(&caller, &body.closed).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AuditQuery {
    /// The `next` of the page before.
    cursor: Option<u64>,
}

async fn audit(State(gateway): App, Me(caller): Me, Query(query): Query<AuditQuery>) -> Answer {
    gateway.audit(&caller, query.cursor).await.map(Json)
}

async fn erase(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.erase(&caller).await.map(Json)
}
