//! JSON Schemas of the documents that are written by hand, for an API's description. An MCO that fits
//! its schema has not been verified.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::json;

use crate::{Mco, ProofType, Scope, Verdict};

impl JsonSchema for Scope {
    fn schema_name() -> Cow<'static, str> {
        "Scope".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "enum": Self::ALL })
    }
}

impl JsonSchema for ProofType {
    fn schema_name() -> Cow<'static, str> {
        "ProofType".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "enum": Self::ALL })
    }
}

impl JsonSchema for Mco {
    fn schema_name() -> Cow<'static, str> {
        "Mco".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let (text, time) =
            (json!({ "type": "string" }), json!({ "type": "integer", "minimum": 0 }));
        let texts = json!({ "type": "array", "items": text });
        json_schema!({
            "description": "A signed context object.",
            "type": "object",
            "required": ["context", "proof"],
            "properties": {
                "version": text,
                "subject": text,
                "timestamp": time,
                "permissions": texts,
                "context": { "description": "The sections by name. Each fits the schema that proof.sections names.", "type": "object" },
                "proof": {
                    "type": "object",
                    "required": ["type"],
                    "properties": {
                        "type": { "enum": ProofType::ALL },
                        "signer": text,
                        "signature": text,
                        "domain": { "type": "object" },
                        "claims": {
                            "type": "object",
                            "properties": {
                                "version": text, "subject": text, "timestamp": time, "expires": time,
                                "audience": text, "nonce": text, "permissions": texts,
                            },
                        },
                        "sections": {
                            "description": "In signed order: {name, schema, salt}, or {hash} for one that is withheld.",
                            "type": "array",
                            "items": { "type": "object", "additionalProperties": text },
                        },
                    },
                },
            },
        })
    }
}

impl JsonSchema for Verdict {
    fn schema_name() -> Cow<'static, str> {
        "Verdict".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let (text, number) = (json!({ "type": "string" }), json!({ "type": "integer" }));
        json_schema!({
            "description": "Whether an MCO is valid. One that is not has a code and a reason.",
            "type": "object",
            "required": ["valid"],
            "properties": {
                "valid": { "type": "boolean" },
                "code": text,
                "reason": text,
                "method": { "enum": ProofType::ALL },
                "signer": text,
                "signed_by": { "enum": ["subject", "delegate", "gateway"] },
                "subject": text,
                "account": text,
                "chain_id": number,
                "audience": text,
                "nonce": text,
                "expires": number,
                "withheld": number,
                "digest": text,
            },
        })
    }
}
