//! Grants, closed scopes, the audit record and erasure.

use axum::{Json, extract::State};
use serde::Deserialize;

use super::{
    Answer, App,
    extract::{JsonBody, Known, Me, Params, Segment},
};
use crate::SignedGrant;

pub(super) async fn hand_in(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(grant): JsonBody<SignedGrant>,
) -> Answer {
    gateway.grant(&caller, grant).await.map(Json)
}

pub(super) async fn grant(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(grant): JsonBody<SignedGrant>,
) -> Answer {
    gateway.grant(&caller, grant).await.map(Json)
}

pub(super) async fn grants(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.grants(&caller).await.map(Json)
}

pub(super) async fn revoke(State(gateway): App, Me(caller): Me, Segment(id): Segment) -> Answer {
    gateway.revoke_grant(&caller, &id).await.map(Json)
}

pub(super) async fn closed(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.closed_scopes(&caller).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `closed`")]
pub(super) struct Scopes {
    closed: Vec<String>,
}

pub(super) async fn close(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(body): JsonBody<Scopes>,
) -> Answer {
    gateway.close_scopes(&caller, &body.closed).await.map(Json)
}

pub(super) async fn audit(State(gateway): App, Me(caller): Me, params: Params) -> Answer {
    let before = params.only(&["cursor"])?.parsed("cursor", str::parse)?;
    gateway.audit(&caller, before).await.map(Json)
}

pub(super) async fn erase(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.erase(&caller).await.map(Json)
}
