//! A schema's JSON document.

use jsonschema::Draft;
use mcp3_input::{json, label};
use serde_json::Value;

use crate::{Reference, Summary, Template, metadata, references};

/// A document that is a JSON Schema by its own draft's meta-schema (2020-12 when it names none),
/// and refers to nothing but itself, metaschemas, registry ids and CIDs.
///
/// That says nothing about who wrote it or whether its descriptions are true.
#[derive(Debug, Clone)]
pub struct Document {
    value: Value,
    references: Vec<Reference>,
    summary: Summary,
}

/// Why bytes are not a [`Document`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DocumentError {
    /// They are not JSON within the limits.
    #[error(transparent)]
    Json(#[from] json::JsonError),
    /// They are JSON, but not a schema.
    #[error("not a JSON Schema: at {}, {message}", label::quote(pointer))]
    NotSchema {
        /// The JSON pointer of the faulty part.
        pointer: String,
        /// What is wrong with it.
        message: String,
    },
    /// A `$ref` leads somewhere that it may not.
    #[error("the reference {} {why}", label::quote(reference))]
    Reference {
        /// As written.
        reference: String,
        /// The rule that it breaks.
        why: &'static str,
    },
    /// The `x-dmcp` member is malformed, or says something false.
    #[error("in x-dmcp, {0}")]
    Metadata(String),
}

impl Document {
    /// The address that its transactions call on `chain_id`, where the schema fixes one.
    pub fn fixed_target(&self, chain_id: u64) -> Option<alloy_primitives::Address> {
        let transaction = &self.as_value()[crate::METADATA_KEY]["transaction"];
        let is_here = transaction.get("chain_id").is_none_or(|term| term["const"] == chain_id);
        transaction["to"]["const"].as_str().filter(|_| is_here)?.parse().ok()
    }

    /// Reads and checks a document.
    pub fn parse(bytes: &[u8]) -> Result<Self, DocumentError> {
        let value = json::parse(bytes)?;
        check_against_its_draft(&value)?;
        let references = references::link(&mut value.clone())?;
        Ok(Self { summary: metadata::summarize(&value)?, references, value })
    }

    /// The document as JSON.
    pub fn as_value(&self) -> &Value {
        &self.value
    }

    /// The other documents that it refers to.
    pub fn references(&self) -> &[Reference] {
        &self.references
    }

    /// What it says about itself.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// How its instances become transactions, if it says.
    pub fn template(&self) -> Result<Option<Template>, DocumentError> {
        let annotation = self.value[crate::METADATA_KEY].get("transaction");
        let template = annotation.map(Template::parse).transpose();
        template.map_err(|why| DocumentError::Metadata(format!("transaction: {why}")))
    }
}

fn check_against_its_draft(value: &Value) -> Result<(), DocumentError> {
    let draft = Draft::default().detect(value);
    if draft == Draft::Unknown {
        let message = "the dialect is not one of the drafts 4, 6, 7, 2019-09 and 2020-12; name one, such as https://json-schema.org/draft/2020-12/schema";
        return Err(DocumentError::NotSchema {
            pointer: "/$schema".into(),
            message: message.into(),
        });
    }
    let Err(error) = jsonschema::meta::validate(value) else { return Ok(()) };
    let pointer = error.instance_path().to_string();
    let keyword = pointer.rsplit('/').next().unwrap_or_default();
    // The meta-schema's own account of these slips names neither their cause nor their fix.
    let message = match (keyword, error.instance().as_ref()) {
        ("type", _) if error.kind().keyword() == "anyOf" => {
            "a type is null, boolean, integer, number, string, array or object, or a list of those".into()
        }
        ("exclusiveMinimum" | "exclusiveMaximum", Value::Bool(_)) => {
            "true or false is the form of draft 4 and OpenAPI 3.0; write the bound itself here, or set $schema to http://json-schema.org/draft-04/schema#".into()
        }
        ("items", Value::Array(_)) if draft == Draft::Draft202012 => {
            "a list is the form of the drafts before 2020-12; write prefixItems, or set $schema to http://json-schema.org/draft-07/schema#".into()
        }
        ("required", Value::Bool(_)) => {
            "true or false is the form of draft 3; list the field's name in its object's `required`".into()
        }
        (_, Value::Object(members)) if members.contains_key("$data") => {
            "$data is Ajv's own, and no other validator reads it; write a fixed value".into()
        }
        _ => label::clean(&error.to_string(), 300),
    };
    Err(DocumentError::NotSchema { pointer, message })
}
