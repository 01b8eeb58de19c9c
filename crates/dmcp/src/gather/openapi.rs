//! An OpenAPI description as a JSON Schema that holds the schemas of its components.

use std::{
    collections::{HashMap, HashSet},
    convert::Infallible,
};

use percent_encoding::percent_decode_str;
use serde_json::{Map, Value, json};
use url::Url;

use crate::{
    references::{each_reference, resolve, split},
    subschemas,
};

const COMPONENTS: &str = "/components/schemas/";
const DEFINITIONS: &str = "/$defs/";

/// Leaves only its schemas, in the terms of draft 2020-12. Returns whether it is OpenAPI 3 at all.
pub(super) fn keep_schemas(document: &mut Value) -> bool {
    let Some(version) = document["openapi"].as_str() else { return false };
    let is_older = version.starts_with("3.0");
    let schemas = document["components"]["schemas"].as_object().cloned().unwrap_or_default();
    *document =
        json!({ "$schema": "https://json-schema.org/draft/2020-12/schema", "$defs": schemas });
    if is_older {
        let Ok(()) = subschemas::walk(document, &(), &mut |schema, ()| {
            translate(schema);
            Ok::<_, Infallible>(())
        });
    }
    true
}

/// From OpenAPI 3.0's own dialect.
fn translate(schema: &mut Map<String, Value>) {
    if schema.contains_key("$ref") {
        schema.retain(|keyword, _| ["$ref", "description", "nullable"].contains(&keyword.as_str()));
    }
    // With no type it has no effect, and stays for the lint to say so.
    if schema.contains_key("type")
        && schema.shift_remove("nullable") == Some(true.into())
        && let Some(kind) = schema.get_mut("type")
    {
        *kind = json!([kind, "null"]);
    }
    for (flag, bound) in [("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")] {
        if schema.get(flag).is_some_and(Value::is_boolean)
            && schema.shift_remove(flag) == Some(true.into())
            && let Some(limit) = schema.shift_remove(bound)
        {
            schema.insert(flag.into(), limit);
        }
    }
}

/// Points the references into the description `id` at where its schemas now are, and drops the schemas
/// that none leads to. It lies in `whole` under `keyword`.
pub(super) fn keep_what_is_used(whole: &mut Value, keyword: &str, id: &Url) {
    let Value::Object(mut unused) = whole[keyword][id.as_str()]["$defs"].take() else { return };
    let mut wanted = Vec::from_iter(names_used(whole, id));
    let mut used = HashMap::new();
    let order: Vec<String> = unused.keys().cloned().collect();
    while let Some(name) = wanted.pop() {
        let Some(schema) = unused.remove(&name) else { continue };
        let mut scoped = json!({ "$id": id, "not": schema });
        wanted.extend(names_used(&mut scoped, id));
        used.insert(name, scoped["not"].take());
    }
    let kept = order.into_iter().filter_map(|name| used.remove_entry(&name));
    whole[keyword][id.as_str()]["$defs"] = Map::from_iter(kept).into();
}

fn names_used(document: &mut Value, id: &Url) -> HashSet<String> {
    let mut names = HashSet::new();
    let Ok(()) = each_reference(document, |written, base| {
        let (target, fragment) = split(written);
        if resolve(base, target).as_ref() == Some(id)
            && let Some(path) = fragment.strip_prefix(COMPONENTS)
        {
            let name = path.split('/').next().unwrap_or_default();
            names.insert(percent_decode_str(name).decode_utf8_lossy().into());
            *written = format!("{target}#{DEFINITIONS}{path}");
        }
        Ok::<_, Infallible>(())
    });
    names
}
