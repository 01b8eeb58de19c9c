//! Agents, their inboxes, and the route that messages come in by.

use aide::axum::routing::{get_with, post_with};
use axum::extract::State;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{
    Answer, App, Json, Routes,
    extract::{ExactBody, JsonBody, Known, Query},
    openapi::{about, taking},
};
use crate::{
    AgentRequest,
    answers::{Agent, Agents, DeletedMessages, Escalations, Inbox, MessageReceipt, RemovedAgent},
};

pub(super) fn routes() -> Routes {
    Routes::new()
        .api_route(
            "/v1/agents",
            get_with(list, about("listAgents", "Agents and their public keys"))
                .post_with(register, about("registerAgent", "Register an agent"))
                .delete_with(remove, about("removeAgent", "Remove an agent")),
        )
        .api_route(
            "/v1/agents/inbox",
            get_with(inbox, about("getInbox", "An agent's messages")).delete_with(
                clear,
                about("clearInbox", "Delete the messages that were dealt with"),
            ),
        )
        .api_route(
            "/v1/agents/escalations",
            get_with(
                escalations,
                about("listEscalations", "Which of an agent's escalations were acknowledged"),
            ),
        )
        .api_route(
            "/.well-known/vcp/messages",
            post_with(
                receive,
                taking::<Map<String, Value>>("sendMessage", "Deliver a signed VCP message"),
            ),
        )
}

async fn receive(State(gateway): App, ExactBody(message): ExactBody) -> Answer<MessageReceipt> {
    gateway.deliver_message(message).await.map(Json)
}

async fn register(
    State(gateway): App,
    Known(caller): Known,
    JsonBody(agent): JsonBody<AgentRequest>,
) -> Answer<Agent> {
    gateway.set_agent(&caller, agent).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct AnyAgent {
    /// Any agent's id. Without one, the caller's own agents are listed.
    id: Option<String>,
}

async fn list(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<AnyAgent>,
) -> Answer<Agents> {
    gateway.list_agents(&caller, query.id.as_deref()).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct OwnAgent {
    /// The agent's id.
    id: String,
}

async fn remove(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<OwnAgent>,
) -> Answer<RemovedAgent> {
    gateway.delete_agent(&caller, &query.id).await.map(Json)
}

async fn escalations(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<OwnAgent>,
) -> Answer<Escalations> {
    gateway.list_escalations(&caller, &query.id).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Unread {
    /// The agent's id.
    id: String,
    /// The number of the last message that was seen.
    after: Option<u64>,
}

async fn inbox(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<Unread>,
) -> Answer<Inbox> {
    gateway.read_inbox(&caller, &query.id, query.after.unwrap_or(0)).await.map(Json)
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Read {
    /// The agent's id.
    id: String,
    /// The number of the last message that was dealt with.
    through: u64,
}

async fn clear(
    State(gateway): App,
    Known(caller): Known,
    Query(query): Query<Read>,
) -> Answer<DeletedMessages> {
    gateway.delete_messages(&caller, &query.id, query.through).await.map(Json)
}
