//! A struct is an object in an intent, and a list in the ABI. A term's `members` gives the order.

use mcp3_input::label::quote;
use serde::Deserialize;
use serde_json::Value;

#[derive(Debug, Clone, Deserialize)]
#[serde(untagged, expecting = "`members` lists names, or for a struct within, [name, members]")]
pub(super) enum Member {
    Plain(String),
    Struct(String, Vec<Member>),
}

/// `value` with each object made a list, also inside arrays of them.
pub(super) fn in_order(value: &Value, members: &[Member]) -> Result<Value, String> {
    let get = |name: &str| {
        value.get(name).ok_or_else(|| format!("the transaction needs the member {}", quote(name)))
    };
    let take = |member: &Member| match member {
        Member::Plain(name) => get(name).cloned(),
        Member::Struct(name, inner) => in_order(get(name)?, inner),
    };
    match value {
        Value::Array(items) => items.iter().map(|item| in_order(item, members)).collect(),
        _ => members.iter().map(take).collect(),
    }
}

/// A name that is repeated would let a small intent grow without bound.
pub(super) fn are_distinct(members: &[Member]) -> bool {
    let mut names = std::collections::HashSet::new();
    members.iter().all(|member| match member {
        Member::Plain(name) => names.insert(name),
        Member::Struct(name, inner) => names.insert(name) && are_distinct(inner),
    })
}
