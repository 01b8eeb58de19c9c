//! `/graphql`, where it is enabled.

use aide::axum::routing::post_with;
use async_graphql::{Request, Variables};
use axum::extract::State;
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Answer, App, Json, Routes, extract::JsonBody, openapi::about};
use crate::{Caller, Error, Gateway, Reason, answers::Recorded, graphql};

pub(super) fn routes() -> Routes {
    let route = post_with(query, about("graphql", "A GraphQL query"))
        .get_with(sdl, about("getGraphqlSchema", "The GraphQL schema, as SDL"));
    Routes::new().api_route("/graphql", route)
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase", expecting = "an object with `query`")]
struct GraphqlRequest {
    query: String,
    operation_name: Option<String>,
    variables: Option<Map<String, Value>>,
}

/// What the GraphQL specification calls a response.
#[derive(JsonSchema)]
#[expect(dead_code, reason = "it only describes what the library writes")]
struct GraphqlAnswer {
    /// The fields that were selected, or null after an error.
    data: Option<Map<String, Value>>,
    /// Each has a `message`, and a `code` under `extensions`.
    #[schemars(default, skip_serializing_if = "Vec::is_empty")]
    errors: Vec<Map<String, Value>>,
}

fn check_enabled(gateway: &Gateway) -> Result<(), Error> {
    let disabled = || {
        Error::new(
            Reason::GraphqlDisabled,
            "GraphQL is not enabled here; the operator can pass --graphql",
        )
    };
    gateway.options.graphql.then_some(()).ok_or_else(disabled)
}

async fn query(
    State(gateway): App,
    caller: Caller,
    JsonBody(body): JsonBody<GraphqlRequest>,
) -> Answer<Recorded<GraphqlAnswer>> {
    check_enabled(&gateway)?;
    let mut request =
        Request::new(body.query).variables(Variables::from_json(body.variables.into()));
    request.operation_name = body.operation_name;
    Ok(Json(Recorded::from_json(json!(graphql::execute(gateway, caller, request).await))))
}

async fn sdl(State(gateway): App) -> Result<String, Error> {
    check_enabled(&gateway).map(|()| graphql::sdl())
}
