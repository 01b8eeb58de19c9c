//! The routes under `/v1/me/delegates`.

use aide::axum::routing::{get_with, put_with};
use axum::extract::State;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Json, Routes,
    extract::{JsonBody, Me, Segment},
    openapi::about,
};
use crate::{
    DelegateRequest,
    answers::{Delegate, Delegates, ProposedDelegate, Revoked},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/v1/me/delegates",
            get_with(list, about("listDelegates", "The subject's delegates")).post_with(
                propose,
                about(
                    "proposeDelegate",
                    "Make a key that may sign for the subject, once it is authorised",
                ),
            ),
        )
        .api_route(
            "/v1/me/delegates/{address}",
            put_with(
                authorise,
                about("authoriseDelegate", "Hand in the subject's signature of a delegation"),
            )
            .delete_with(revoke, about("revokeDelegate", "End a delegation")),
        )
}

async fn list(State(gateway): App, Me(caller): Me) -> Answer<Delegates> {
    gateway.list_delegates(&caller).await.map(Json)
}

async fn propose(
    State(gateway): App,
    Me(caller): Me,
    JsonBody(request): JsonBody<DelegateRequest>,
) -> Answer<ProposedDelegate> {
    gateway.create_delegate(&caller, request).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `signature`")]
struct Authorisation {
    signature: String,
}

async fn authorise(
    State(gateway): App,
    Me(caller): Me,
    Segment(address): Segment,
    JsonBody(body): JsonBody<Authorisation>,
) -> Answer<Delegate> {
    gateway.confirm_delegate(&caller, &address, &body.signature).await.map(Json)
}

async fn revoke(State(gateway): App, Me(caller): Me, Segment(address): Segment) -> Answer<Revoked> {
    gateway.end_delegate(&caller, &address).await.map(Json)
}
