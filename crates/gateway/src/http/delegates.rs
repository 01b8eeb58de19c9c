//! The routes under `/v1/me/delegates`.

use axum::{Json, extract::State};
use serde::Deserialize;

use super::{
    Answer, App,
    extract::{JsonBody, Me, Segment},
};
use crate::DelegateRequest;

pub(super) async fn list(State(gateway): App, Me(caller): Me) -> Answer {
    gateway.delegates(&caller).await.map(Json)
}

pub(super) async fn propose(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(request): JsonBody<DelegateRequest>,
) -> Answer {
    gateway.propose_delegate(&caller, request).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `signature`")]
pub(super) struct Authorisation {
    signature: String,
}

pub(super) async fn authorise(
    State(gateway): App,
    Me(caller): Me,
    Segment(address): Segment,
    JsonBody(body): JsonBody<Authorisation>,
) -> Answer {
    gateway.authorise_delegate(&caller, &address, &body.signature).await.map(Json)
}

pub(super) async fn revoke(
    State(gateway): App,
    Me(caller): Me,
    Segment(address): Segment,
) -> Answer {
    gateway.revoke_delegate(&caller, &address).await.map(Json)
}
