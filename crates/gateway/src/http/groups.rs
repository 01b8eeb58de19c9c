//! Reading groups, and enrolling in them.

use axum::{Json, extract::State};
use mcp3_semaphore::Element;
use serde::Deserialize;

use super::{
    Answer, App,
    extract::{JsonBody, Me, Params, Segment},
};

pub(super) async fn list(State(gateway): App) -> Answer {
    gateway.groups().await.map(Json)
}

pub(super) async fn get(State(gateway): App, Segment(name): Segment, params: Params) -> Answer {
    let members = params.only(&["members"])?.parsed("members", str::parse)?;
    gateway.group(&name, members.unwrap_or(true)).await.map(Json)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `commitment`")]
pub(super) struct Enrolment {
    commitment: Element,
}

pub(super) async fn enrol(
    State(gateway): App,
    Me(caller): Me,
    Segment(name): Segment,
    JsonBody(body): JsonBody<Enrolment>,
) -> Answer {
    gateway.enrol(&caller, &name, body.commitment).await.map(Json)
}

pub(super) async fn leave(State(gateway): App, Me(caller): Me, Segment(name): Segment) -> Answer {
    gateway.leave(&caller, &name).await.map(Json)
}
