//! A schema's JSON document.

use mcp3_input::{json, label};
use serde_json::Value;

use crate::{Reference, Summary, Template, metadata, references};

/// A document that is a JSON Schema by its own draft's meta-schema (2020-12 when it names none),
/// and refers to nothing but itself, registry ids and CIDs.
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
    /// Reads and checks a document.
    pub fn parse(bytes: &[u8]) -> Result<Self, DocumentError> {
        let value = json::parse(bytes)?;
        if let Err(error) = jsonschema::meta::validate(&value) {
            let pointer = error.instance_path().to_string();
            // The meta-schema's own account of this common slip names only its `anyOf`.
            let message = match error.kind().keyword() {
                "anyOf" if pointer.ends_with("/type") => {
                    "a type is null, boolean, integer, number, string, array or object, or a list of those".into()
                }
                _ => label::clean(&error.to_string(), 300),
            };
            return Err(DocumentError::NotSchema { pointer, message });
        }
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
        let annotation = self.value[metadata::KEY].get("transaction");
        let template = annotation.map(Template::parse).transpose();
        template.map_err(|why| DocumentError::Metadata(format!("transaction: {why}")))
    }
}
