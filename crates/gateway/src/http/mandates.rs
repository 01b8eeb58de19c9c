//! The routes under `/v1/mandates`.

use aide::axum::routing::{get_with, post_with};
use axum::extract::State;
use mcp3_vcp::economic::OwnersTerms;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Json, Routes,
    extract::{ExactBody, JsonBody, Known, Segment},
    openapi::{about, taking},
};
use crate::{
    OwnersDecision,
    answers::{Approval, EndedMandate, Mandates, StoredMandate},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/v1/mandates",
            get_with(list, about("listMandates", "The mandates that the caller owns"))
                .post_with(add, taking::<OwnersTerms>("addMandate", "Set limits for an agent")),
        )
        .api_route(
            "/v1/mandates/{id}",
            get_with(get, about("getMandate", "A mandate, for its owner or its agent"))
                .put_with(
                    change,
                    taking::<OwnersTerms>("changeMandate", "Change it, and keep its totals"),
                )
                .delete_with(end, about("endMandate", "End it")),
        )
        .api_route(
            "/v1/mandates/{id}/approvals/{approval}",
            post_with(decide, about("decideApproval", "Approve or decline an action that waits")),
        )
}

async fn list(State(gateway): App, Known(caller): Known) -> Answer<Mandates> {
    gateway.list_mandates(&caller).await.map(Json)
}

async fn add(
    State(gateway): App,
    Known(caller): Known,
    ExactBody(body): ExactBody,
) -> Answer<StoredMandate> {
    gateway.add_mandate(&caller, body).await.map(Json)
}

async fn get(
    State(gateway): App,
    Known(caller): Known,
    Segment(id): Segment,
) -> Answer<StoredMandate> {
    gateway.get_mandate(&caller, &id).await.map(Json)
}

async fn change(
    State(gateway): App,
    Known(caller): Known,
    Segment(id): Segment,
    ExactBody(body): ExactBody,
) -> Answer<StoredMandate> {
    gateway.change_mandate(&caller, &id, body).await.map(Json)
}

async fn end(
    State(gateway): App,
    Known(caller): Known,
    Segment(id): Segment,
) -> Answer<EndedMandate> {
    gateway.end_mandate(&caller, &id).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `decision`")]
struct DecisionBody {
    decision: OwnersDecision,
}

async fn decide(
    State(gateway): App,
    Known(caller): Known,
    Segment((id, approval)): Segment<(String, String)>,
    JsonBody(body): JsonBody<DecisionBody>,
) -> Answer<Approval> {
    gateway.decide_approval(&caller, &id, &approval, body.decision).await.map(Json)
}
