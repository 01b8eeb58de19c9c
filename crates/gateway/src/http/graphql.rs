//! `/graphql`, where it is enabled.

use aide::axum::routing::post_with;
use async_graphql::{Request, Variables};
use axum::{Json, extract::State};
use schemars::JsonSchema;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::{Answer, App, Routes, extract::JsonBody, openapi::about};
use crate::{Caller, Error, Gateway, graphql};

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

fn check_enabled(gateway: &Gateway) -> Result<(), Error> {
    let disabled = || {
        Error::not_found(
            "graphql_disabled",
            "GraphQL is not enabled here; the operator can pass --graphql",
        )
    };
    gateway.options.graphql.then_some(()).ok_or_else(disabled)
}

async fn query(
    State(gateway): App,
    caller: Caller,
    JsonBody(body): JsonBody<GraphqlRequest>,
) -> Answer {
    check_enabled(&gateway)?;
    let mut request =
        Request::new(body.query).variables(Variables::from_json(body.variables.into()));
    request.operation_name = body.operation_name;
    Ok(Json(json!(graphql::execute(gateway, caller, request).await)))
}

async fn sdl(State(gateway): App) -> Result<String, Error> {
    check_enabled(&gateway).map(|()| graphql::sdl())
}
