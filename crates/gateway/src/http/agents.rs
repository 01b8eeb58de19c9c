//! Agents, their inboxes, and the route that messages come in by.

use axum::{Json, extract::State};

use super::{
    Answer, App,
    extract::{ExactBody, JsonBody, Known, Params},
};
use crate::{AgentRequest, Error};

pub(super) async fn receive(State(gateway): App, ExactBody(message): ExactBody) -> Answer {
    gateway.receive(message).await.map(Json)
}

pub(super) async fn register(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(agent): JsonBody<AgentRequest>,
) -> Answer {
    gateway.register_agent(&caller, agent).await.map(Json)
}

pub(super) async fn list(State(gateway): App, Known(caller): Known, params: Params) -> Answer {
    gateway.agents(&caller, params.only(&["id"])?.one("id")?).await.map(Json)
}

pub(super) async fn remove(State(gateway): App, Known(caller): Known, params: Params) -> Answer {
    gateway.remove_agent(&caller, params.only(&["id"])?.required("id")?).await.map(Json)
}

pub(super) async fn inbox(State(gateway): App, Known(caller): Known, params: Params) -> Answer {
    let params = params.only(&["id", "after"])?;
    gateway
        .inbox(&caller, params.required("id")?, params.parsed("after", str::parse)?.unwrap_or(0))
        .await
        .map(Json)
}

pub(super) async fn clear(State(gateway): App, Known(caller): Known, params: Params) -> Answer {
    let params = params.only(&["id", "through"])?;
    let missing = || {
        Error::invalid(
            "invalid_parameter",
            "`through` is missing; give the number of the last message that was dealt with",
        )
    };
    let through = params.parsed("through", str::parse)?.ok_or_else(missing)?;
    gateway.clear_inbox(&caller, params.required("id")?, through).await.map(Json)
}

pub(super) async fn escalations(
    State(gateway): App,
    Known(caller): Known,
    params: Params,
) -> Answer {
    gateway.escalations(&caller, params.only(&["id"])?.required("id")?).await.map(Json)
}
