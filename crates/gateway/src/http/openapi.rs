//! `/openapi.json`. A route's parameters, body, answer and credentials come from its handler's types.

use aide::{
    OperationInput, OperationOutput,
    generate::GenContext,
    openapi::{MediaType, OpenApi, Operation, Response, StatusCode},
    operation::{ParamLocation, add_parameters, parameters_from_schema},
    transform::TransformOperation,
};
use axum::{Json, response::IntoResponse};
use schemars::JsonSchema;
use serde_json::{Value, json};

use super::{
    extract::{Body, ExactBody, JsonBody, Known, Me, Query, Segment},
    mettle::{Candidate, Validated},
};
use crate::{Caller, Error};

/// Gives an operation its id and its summary.
pub(super) fn about(
    id: &'static str,
    summary: &'static str,
) -> impl FnOnce(TransformOperation<'_>) -> TransformOperation<'_> {
    move |operation| operation.id(id).summary(summary)
}

/// Like [`about`], for a handler that reads the body itself, as a `T`.
pub(super) fn taking<T: JsonSchema>(
    id: &'static str,
    summary: &'static str,
) -> impl FnOnce(TransformOperation<'_>) -> TransformOperation<'_> {
    move |operation| about(id, summary)(operation).input::<Json<T>>()
}

/// Like [`about`], for a handler that writes its answer itself, in one of these media types.
pub(super) fn giving(
    id: &'static str,
    summary: &'static str,
    kinds: &'static [&'static str],
) -> impl FnOnce(TransformOperation<'_>) -> TransformOperation<'_> {
    move |operation| {
        about(id, summary)(operation).response_with::<200, (), _>(|mut response| {
            response.inner().content =
                kinds.iter().map(|&kind| (kind.into(), MediaType::default())).collect();
            response.description(summary)
        })
    }
}

/// A 201 with a JSON body.
pub(super) struct Created<T>(pub(super) T);

impl<T: serde::Serialize> IntoResponse for Created<T> {
    fn into_response(self) -> axum::response::Response {
        (axum::http::StatusCode::CREATED, Json(self.0)).into_response()
    }
}

impl<T: JsonSchema> OperationOutput for Created<T> {
    type Inner = T;

    fn inferred_responses(
        context: &mut GenContext,
        operation: &mut Operation,
    ) -> Vec<(Option<StatusCode>, Response)> {
        Vec::from_iter(
            Json::<T>::operation_response(context, operation)
                .map(|it| (Some(StatusCode::Code(201)), it)),
        )
    }
}

impl OperationOutput for Error {
    type Inner = Self;

    fn inferred_responses(
        context: &mut GenContext,
        operation: &mut Operation,
    ) -> Vec<(Option<StatusCode>, Response)> {
        let response = Json::<Self>::operation_response(context, operation).unwrap_or_default();
        [4, 5].map(|class| (Some(StatusCode::Range(class)), response.clone())).into()
    }
}

macro_rules! credentials {
    ($($extractor:ty => $schemes:expr;)*) => {$(
        impl OperationInput for $extractor {
            fn operation_input(_: &mut GenContext, operation: &mut Operation) {
                let requirement = |scheme: Option<&str>| scheme.map(|name| (name.into(), Vec::new())).into_iter().collect();
                operation.security.extend($schemes.map(requirement));
            }
        }
    )*};
}

credentials! {
    Caller => [None, Some("key"), Some("session"), Some("signed")];
    Known => [Some("key"), Some("session"), Some("signed")];
    Candidate => [Some("key"), Some("session"), Some("signed")];
    Me => [Some("session")];
}

impl<T: JsonSchema> OperationInput for Query<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        let schema = T::json_schema(&mut context.schema);
        let parameters = parameters_from_schema(context, schema, ParamLocation::Query);
        add_parameters(context, operation, parameters);
    }
}

impl<T: JsonSchema> OperationInput for JsonBody<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        Json::<T>::operation_input(context, operation);
    }
}

impl<T: JsonSchema> OperationInput for Validated<T> {
    fn operation_input(context: &mut GenContext, operation: &mut Operation) {
        Json::<T>::operation_input(context, operation);
    }
}

impl<T> OperationInput for Segment<T> {}
impl OperationInput for Body {}
impl OperationInput for ExactBody {}

/// The document, with what the handlers' types cannot say.
pub(super) fn finish(api: &OpenApi) -> String {
    let mut document = json!(api);
    document["info"] = json!({
        "title": "MCP3 gateway",
        "version": env!("CARGO_PKG_VERSION"),
        "description": "Schemas that are fixed on chain, and signed context about wallets. Every refusal is {code, detail}.",
    });
    document["components"]["securitySchemes"] = json!({
        "key": { "type": "http", "scheme": "bearer", "description": "An API key." },
        "session": { "type": "http", "scheme": "bearer", "description": "The token from POST /v1/auth/siwe." },
        "signed": { "type": "http", "scheme": "mcp3", "description": "An EIP-712 signature of this one request." },
    });
    let paths = document["paths"].as_object().cloned().unwrap_or_default();
    let complete = |(path, mut item): (String, Value)| {
        let path = path.replace("{*", "{");
        let names = path.split('/').filter_map(|part| part.strip_prefix('{')?.strip_suffix('}'));
        let parameter = |name| {
            let schema = if name == "round" {
                json!({ "type": "integer", "minimum": 1, "maximum": 3 })
            } else {
                json!({ "type": "string" })
            };
            json!({ "name": name, "in": "path", "required": true, "schema": schema })
        };
        item["parameters"] = names.map(parameter).collect();
        (path, item)
    };
    document["paths"] = paths.into_iter().map(complete).collect::<serde_json::Map<_, _>>().into();
    document.to_string()
}
