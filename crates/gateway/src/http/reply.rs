//! A JSON answer, and its schema in `/openapi.json`.
//!
//! One type can be stricter in what it writes than in what it reads, so answers are described by a
//! generator of their own.

use std::cell::RefCell;

use aide::{
    OperationOutput,
    generate::GenContext,
    openapi::{MediaType, Operation, Response, SchemaObject, StatusCode},
};
use axum::{
    http::{HeaderValue, header::CONTENT_TYPE},
    response::IntoResponse,
};
use schemars::{
    JsonSchema, Schema, SchemaGenerator, generate::SchemaSettings, transform::RecursiveTransform,
};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::Error;

/// Where the answers' schemas refer to each other, until they are put among the components.
pub(super) const DEFINITIONS: &str = "/components/answers/";

/// Most MCOs fit, so that the buffer need not grow.
const USUAL_BYTES: usize = 4096;

thread_local! {
    static GENERATOR: RefCell<SchemaGenerator> = RefCell::new(
        SchemaSettings::draft2020_12()
            .for_serialize()
            .with_transform(RecursiveTransform(without_needless_nulls))
            .with(|settings| settings.definitions_path = DEFINITIONS.into())
            .into_generator()
    );
}

/// An `Option` that is left out when it is `None` is never null. A fact can be both.
fn without_needless_nulls(schema: &mut Schema) {
    let required = schema.get("required").and_then(Value::as_array).cloned().unwrap_or_default();
    let members = schema.get_mut("properties").and_then(Value::as_object_mut);
    for (name, member) in members.into_iter().flatten() {
        if required.iter().any(|it| it == name) || member.get("x-absent").is_some() {
            continue;
        }
        if let Some(Value::Array(kinds)) = member.get_mut("type") {
            kinds.retain(|kind| kind != "null");
        }
        if let Some(Value::Array(variants)) = member.get_mut("anyOf") {
            variants.retain(|variant| variant["type"] != "null");
        }
    }
}

/// The schemas of the answers that this thread has described since the last call.
pub(super) fn take_definitions() -> Map<String, Value> {
    GENERATOR.with_borrow_mut(|generator| generator.take_definitions(true))
}

/// The body `T`.
pub(super) fn media<T: JsonSchema>() -> MediaType {
    let json_schema = GENERATOR.with_borrow_mut(SchemaGenerator::subschema_for::<T>);
    let schema = SchemaObject { json_schema, example: None, external_docs: None };
    MediaType { schema: Some(schema), ..MediaType::default() }
}

fn response<T: JsonSchema>(description: &str) -> Response {
    let content = [("application/json".into(), media::<T>())].into_iter().collect();
    Response { description: description.into(), content, ..Response::default() }
}

/// An answer with a JSON body, under `STATUS`.
pub(super) struct Json<T, const STATUS: u16 = 200>(pub(super) T);

pub(super) type Answer<T> = Result<Json<T>, Error>;

impl<T: Serialize, const STATUS: u16> IntoResponse for Json<T, STATUS> {
    fn into_response(self) -> axum::response::Response {
        let status = axum::http::StatusCode::from_u16(STATUS).unwrap_or_default();
        let kind = [(CONTENT_TYPE, HeaderValue::from_static("application/json"))];
        let mut body = Vec::with_capacity(USUAL_BYTES);
        match serde_json::to_writer(&mut body, &self.0) {
            Ok(()) => (status, kind, body).into_response(),
            Err(error) => Error::internal(error).into_response(),
        }
    }
}

impl<T: JsonSchema, const STATUS: u16> OperationOutput for Json<T, STATUS> {
    type Inner = T;

    fn operation_response(_: &mut GenContext, _: &mut Operation) -> Option<Response> {
        Some(response::<T>("The answer."))
    }

    fn inferred_responses(
        _: &mut GenContext,
        _: &mut Operation,
    ) -> Vec<(Option<StatusCode>, Response)> {
        vec![(Some(StatusCode::Code(STATUS)), response::<T>("The answer."))]
    }
}

impl OperationOutput for Error {
    type Inner = Self;

    fn inferred_responses(
        _: &mut GenContext,
        _: &mut Operation,
    ) -> Vec<(Option<StatusCode>, Response)> {
        let refusal = response::<Self>("A refusal or failure.");
        [4, 5].map(|class| (Some(StatusCode::Range(class)), refusal.clone())).into()
    }
}
