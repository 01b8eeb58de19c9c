//! `/openapi.json`. A route's parameters, body, answer and credentials come from its handler's types.

use aide::{
    OperationInput,
    generate::GenContext,
    openapi::{MediaType, OpenApi, Operation},
    operation::{ParamLocation, add_parameters, parameters_from_schema},
    transform::TransformOperation,
};
use axum::Json;
use schemars::JsonSchema;
use serde_json::{Value, json};

use super::{
    extract::{Body, Candidate, ExactBody, JsonBody, Known, Me, Query, Segment, Validated},
    reply,
};
use crate::Caller;

const COMPONENTS: &str = "/components/schemas/";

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
    giving_json::<AnyJson>(id, summary, kinds)
}

/// A document of a stranger's, which can be any JSON.
#[derive(JsonSchema)]
#[expect(dead_code, reason = "it only describes bytes that are passed on")]
struct AnyJson(Value);

/// Like [`giving`], where one of the media types is JSON that `T` describes.
pub(super) fn giving_json<T: JsonSchema>(
    id: &'static str,
    summary: &'static str,
    kinds: &'static [&'static str],
) -> impl FnOnce(TransformOperation<'_>) -> TransformOperation<'_> {
    let media = |kind: &str| match kind.ends_with("json") {
        true => reply::media::<T>(),
        false => MediaType::default(),
    };
    move |operation| {
        about(id, summary)(operation).response_with::<200, (), _>(|mut response| {
            response.inner().content =
                kinds.iter().map(|&kind| (kind.into(), media(kind))).collect();
            response.description(summary)
        })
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
        // There an empty requirement is an error.
        if path != "/v1/verify" {
            allow_empty_numbers(&mut item);
        }
        item["parameters"] = names.map(parameter).collect();
        (path, item)
    };
    document["paths"] = paths.into_iter().map(complete).collect::<serde_json::Map<_, _>>().into();
    with_answers(document)
}

/// An optional number that is left empty, as a form sends it, counts as absent.
fn allow_empty_numbers(path_item: &mut Value) {
    let operations = path_item.as_object_mut().into_iter().flat_map(|item| item.values_mut());
    let lists = operations.filter_map(|operation| operation.get_mut("parameters")?.as_array_mut());
    for parameter in lists.flatten() {
        if parameter["schema"]["type"] == "integer" && parameter["required"] != true {
            parameter["allowEmptyValue"] = true.into();
        }
    }
}

/// Puts the answers' schemas among the components. Where a request's schema has the same name and
/// differs, it is renamed.
fn with_answers(mut document: Value) -> String {
    let answers = reply::take_definitions();
    let requests = document["components"]["schemas"].as_object().cloned().unwrap_or_default();
    let mut renamed = Vec::new();
    let mut schemas = serde_json::Map::new();
    for (name, schema) in requests {
        if answers.get(&name).is_some_and(|answer| *answer != schema) {
            schemas.insert(format!("{name}Input"), schema);
            renamed.push(name);
        } else {
            schemas.insert(name, schema);
        }
    }
    schemas.extend(answers);
    schemas.sort_keys();
    document["components"]["schemas"] = schemas.into();

    let mut text = document.to_string();
    for name in renamed {
        text =
            text.replace(&format!("{COMPONENTS}{name}\""), &format!("{COMPONENTS}{name}Input\""));
    }
    text.replace(reply::DEFINITIONS, COMPONENTS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_json_answer_has_a_type_and_every_type_a_name_of_its_own() {
        let text = crate::http::openapi();
        let document: Value = serde_json::from_str(&text).unwrap();
        let schemas = document["components"]["schemas"].as_object().unwrap();
        let operations = document["paths"].as_object().unwrap().values();
        let operations = operations.flat_map(|item| item.as_object().unwrap().values());
        let mut answers = 0;
        for operation in operations.filter(|it| it["responses"].is_object()) {
            for response in operation["responses"].as_object().unwrap().values() {
                if let Some(json) = response["content"].get("application/json") {
                    let schema = json["schema"].get("items").unwrap_or(&json["schema"]);
                    assert!(schema["$ref"].is_string(), "{}", operation["operationId"]);
                    answers += 1;
                }
            }
        }
        assert!(answers > 66);
        for reference in text.split(COMPONENTS).skip(1) {
            let name = reference.split('"').next().unwrap();
            assert!(schemas.contains_key(name), "{name}");
            assert!(!name.ends_with(|c: char| c.is_ascii_digit()), "{name}");
        }
    }
}
