//! Reading groups, and enrolling in them.

use aide::axum::routing::{get_with, put_with};
use axum::extract::State;
use mcp3_semaphore::Element;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Json, Routes,
    extract::{Flag, JsonBody, Me, Query, Segment},
    openapi::about,
};
use crate::answers::{GroupSize, GroupState, Groups};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route("/v1/groups", get_with(list, about("listGroups", "The Semaphore groups")))
        .api_route(
            "/v1/groups/{name}",
            get_with(get, about("getGroup", "A group's rule, roots and members")),
        )
        .api_route(
            "/v1/me/groups/{name}",
            put_with(enrol, about("enrol", "Join a group"))
                .delete_with(leave, about("leaveGroup", "Leave a group")),
        )
}

async fn list(State(gateway): App) -> Answer<Groups> {
    gateway.list_groups().await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct GroupQuery {
    /// Whether to list the commitments. They are listed by default.
    members: Option<Flag>,
}

async fn get(
    State(gateway): App,
    Segment(name): Segment,
    Query(query): Query<GroupQuery>,
) -> Answer<GroupState> {
    gateway.get_group(&name, query.members.is_none_or(|flag| flag.0)).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "an object with `commitment`")]
struct Enrolment {
    #[schemars(with = "String")]
    commitment: Element,
}

async fn enrol(
    State(gateway): App,
    Me(caller): Me,
    Segment(name): Segment,
    JsonBody(body): JsonBody<Enrolment>,
) -> Answer<GroupSize> {
    gateway.join_group(&caller, &name, body.commitment).await.map(Json)
}

async fn leave(State(gateway): App, Me(caller): Me, Segment(name): Segment) -> Answer<GroupSize> {
    gateway.leave_group(&caller, &name).await.map(Json)
}
