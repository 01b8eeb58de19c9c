//! Grants, closed scopes, the audit record and erasure.

use aide::axum::routing::{delete_with, get_with, post_with};
use axum::extract::State;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Json, Routes,
    extract::{Flag, JsonBody, Known, Me, Query, Segment},
    openapi::about,
};
use crate::{
    OnErasure, SignedGrant,
    answers::{AuditPage, ClosedScopes, Erased, Grant, Grants, Revoked},
};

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
) -> Answer<Grant> {
    gateway.add_grant(&caller, grant).await.map(Json)
}

async fn grant(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(grant): JsonBody<SignedGrant>,
) -> Answer<Grant> {
    gateway.add_grant(&caller, grant).await.map(Json)
}

async fn grants(State(gateway): App, Me(caller): Me) -> Answer<Grants> {
    gateway.list_grants(&caller).await.map(Json)
}

async fn revoke(State(gateway): App, Me(caller): Me, Segment(id): Segment) -> Answer<Revoked> {
    gateway.end_grant(&caller, &id).await.map(Json)
}

async fn closed(State(gateway): App, Me(caller): Me) -> Answer<ClosedScopes> {
    gateway.list_closed_scopes(&caller).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `closed`")]
struct Scopes {
    closed: Vec<String>,
}

async fn close(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(body): JsonBody<Scopes>,
) -> Answer<ClosedScopes> {
    gateway.set_closed_scopes(&caller, &body.closed).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AuditQuery {
    /// The `next` of the page before.
    cursor: Option<u64>,
}

async fn audit(
    State(gateway): App,
    Me(caller): Me,
    Query(query): Query<AuditQuery>,
) -> Answer<AuditPage> {
    gateway.read_audit(&caller, query.cursor).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct ErasureQuery {
    /// Keep the closed scopes closed. The gateway then remembers the address and their names.
    keep_closed: Option<Flag>,
}

async fn erase(
    State(gateway): App,
    Me(caller): Me,
    Query(query): Query<ErasureQuery>,
) -> Answer<Erased> {
    let closed = match query.keep_closed {
        Some(Flag(true)) => OnErasure::KeepScopesClosed,
        _ => OnErasure::OpenScopes,
    };
    gateway.erase_subject(&caller, closed).await.map(Json)
}
