//! Arguments that every client can describe and send: one plain type each, and optional by `required` alone.

use rmcp::model::JsonObject;
use schemars::Schema;
use serde_json::Value;

/// Rewrites one subschema of a tool's input.
pub(super) fn simplify(schema: &mut Schema) {
    let Some(members) = schema.as_object_mut() else { return };
    for keyword in ["anyOf", "oneOf"] {
        let Some(Value::Array(mut variants)) = members.remove(keyword) else { continue };
        variants.retain(|variant| variant["type"] != "null");
        let words = variants.iter().flat_map(|variant| match &variant["enum"] {
            Value::Array(words) => words.clone(),
            _ => variant.get("const").cloned().into_iter().collect(),
        });
        let words: Vec<Value> = words.collect();
        if !words.is_empty() {
            members.insert("enum".into(), words.into());
            members.insert("type".into(), "string".into());
        } else if let Some(Value::Object(only)) = variants.pop() {
            for (keyword, value) in only {
                members.entry(keyword).or_insert(value);
            }
            return simplify(schema);
        }
    }
    if let Some(Value::Array(kinds)) = members.get("type") {
        // An amount is a number or a string, and only a string is always exact.
        let kind = kinds.iter().find(|&kind| kind == "string").or(kinds.first());
        members.insert("type".into(), kind.cloned().unwrap_or_default());
    }
    if let Some(Value::Array(words)) = members.get_mut("enum") {
        words.retain(|word| !word.is_null());
    }
    members.retain(|keyword, value| match keyword.as_str() {
        "default" | "examples" | "minimum" | "maximum" => false,
        "additionalProperties" => !value.is_boolean(),
        _ => true,
    });
}

/// Drops the optional arguments that are empty, and reads an object or a list that has come as JSON text.
pub(super) fn tidy(arguments: &mut JsonObject, schema: &JsonObject) {
    arguments.retain(|name, value| {
        !value.as_array().is_some_and(Vec::is_empty) || !is_optional(schema, name)
    });
    tidy_members(arguments, schema);
}

/// An empty list inside an argument is kept: in a mandate it allows nothing.
fn tidy_members(members: &mut JsonObject, schema: &JsonObject) {
    members.retain(|name, value| !(value.is_null() || value == "") || !is_optional(schema, name));
    for (name, value) in members {
        let Some(Value::Object(own)) = schema.get("properties").and_then(|all| all.get(name))
        else {
            continue;
        };
        let is_compound = own.get("type").is_some_and(|kind| kind == "object" || kind == "array");
        let text = value.as_str().filter(|_| is_compound);
        let parsed = text.and_then(|text| mcp3_input::json::parse_exact(text.as_bytes()).ok());
        if let Some(parsed @ (Value::Object(_) | Value::Array(_))) = parsed {
            *value = parsed;
        }
        if let Value::Object(inner) = value {
            tidy_members(inner, own);
        }
    }
}

fn is_optional(schema: &JsonObject, name: &str) -> bool {
    let mut required = schema.get("required").and_then(Value::as_array).into_iter().flatten();
    schema.get("properties").is_some_and(|all| all.get(name).is_some())
        && required.all(|it| it != name)
}
