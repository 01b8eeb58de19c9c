//! Reading groups, and enrolling in them.

use aide::axum::routing::{get_with, put_with};
use axum::{Json, extract::State};
use mcp3_semaphore::Element;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{
    Answer, App, Routes,
    extract::{Flag, JsonBody, Me, Query, Segment},
    openapi::about,
};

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

async fn list(State(gateway): App) -> Answer {
    gateway.groups().await.map(Json)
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
) -> Answer {
    gateway.group(&name, query.members.is_none_or(|flag| flag.0)).await.map(Json)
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
) -> Answer {
    gateway.enrol(&caller, &name, body.commitment).await.map(Json)
}

async fn leave(State(gateway): App, Me(caller): Me, Segment(name): Segment) -> Answer {
    gateway.leave(&caller, &name).await.map(Json)
}
