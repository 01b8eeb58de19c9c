//! A schema's JSON document.

use mcp3_input::{json, label};
use serde_json::Value;

/// A document that is a JSON Schema by its own draft's meta-schema (2020-12 when it names none).
///
/// That says nothing about who wrote it or whether its descriptions are true.
#[derive(Debug, Clone, PartialEq)]
pub struct Document(Value);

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
}

impl Document {
    /// Reads and checks a document.
    pub fn parse(bytes: &[u8]) -> Result<Self, DocumentError> {
        let value = json::parse(bytes)?;
        if let Err(error) = jsonschema::meta::validate(&value) {
            let pointer = error.instance_path().to_string();
            return Err(DocumentError::NotSchema {
                pointer,
                message: label::clean(&error.to_string(), 300),
            });
        }
        Ok(Self(value))
    }

    /// The document as JSON.
    pub fn as_value(&self) -> &Value {
        &self.0
    }
}
