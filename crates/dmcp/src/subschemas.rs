//! Which parts of a document can act as schemas.
//!
//! A `$ref` can point under any unknown keyword, so everything counts but the keywords that are known
//! to hold data, and references into those are refused.

use serde_json::{Map, Value};

/// Their values are instances, however much they look like schemas.
const DATA: &[&str] = &[
    "const",
    "enum",
    "default",
    "examples",
    "dependentRequired",
    "$vocabulary",
    crate::METADATA_KEY,
];
/// Their values map names of the author's choosing to schemas.
pub(crate) const MAPS: &[&str] = &[
    "properties",
    "patternProperties",
    "$defs",
    "definitions",
    "dependentSchemas",
    "dependencies",
];

/// Calls `visit` on each subschema, parents first. What it returns is handed to the children.
pub(crate) fn walk<S, E>(
    value: &mut Value,
    state: &S,
    visit: &mut impl FnMut(&mut Map<String, Value>, &S) -> Result<S, E>,
) -> Result<(), E> {
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(|item| walk(item, state, visit)),
        Value::Object(schema) => {
            let state = visit(schema, state)?;
            schema.iter_mut().try_for_each(|(keyword, value)| match value {
                _ if DATA.contains(&keyword.as_str()) => Ok(()),
                Value::Object(named) if MAPS.contains(&keyword.as_str()) => {
                    named.values_mut().try_for_each(|value| walk(value, &state, visit))
                }
                value => walk(value, &state, visit),
            })
        }
        _ => Ok(()),
    }
}

/// Whether a JSON pointer ends at a place that [`walk`] visits.
pub(crate) fn is_walked(pointer: &str) -> bool {
    let mut segments = pointer.split('/').skip(1);
    while let Some(keyword) = segments.next() {
        if DATA.contains(&keyword) || MAPS.contains(&keyword) && segments.next().is_none() {
            return false;
        }
    }
    true
}
