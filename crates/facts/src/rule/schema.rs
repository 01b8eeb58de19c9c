//! A rule's JSON Schema, for an API's description. It has no `$ref`, which some MCP clients cannot read.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::json;

use super::Rule;

impl JsonSchema for Rule {
    fn schema_name() -> Cow<'static, str> {
        "Rule".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let example = json!({ "token": "native", "min": "0.1" });
        json_schema!({
            "type": "object",
            "description": "One of: {token, min}, where token is an address or \"native\" and min is whole \
                tokens as a string; {nft, min?, id?}; {governor, min?}; {attester, schema, data?}; \
                {has: \"ens\" or \"farcaster\"}; {to, function, arguments, min?}, any view function, with \
                \"$account\" among its arguments. Each also takes chain_id, block, and \
                delegated: true to count the cold wallets that delegate to it. Join them with \
                {all: [rules]}, {any: [rules]} and {not: rule}.",
            "examples": [example],
        })
    }
}
