//! Validating an instance against a stranger's schema, within limits.

mod meter;
mod pattern;

use std::{
    collections::{BTreeMap, HashMap},
    convert::Infallible,
    sync::Arc,
};

use jsonschema::{
    PatternOptions, Retrieve, Uri, ValidationError, Validator, error::ValidationErrorKind,
};
use mcp3_input::label;
use meter::{Exceeded, Expired, Metered, Watched};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use crate::{Document, Reference, references, subschemas};

const MAX_DOCUMENTS: usize = 16;
const FRAGMENT: AsciiSet = NON_ALPHANUMERIC.remove(b'/').remove(b'~');
/// See [`prepare`]. It is kept out of messages.
const ADDED_RULE: &str = r#""maxLength":2147483647"#;
const MAX_FAILURES: usize = 100;
/// Of all patterns together, which bounds the time to compile them.
const MAX_PATTERN_WEIGHT: u64 = 200_000;

/// A schema and the documents that it refers to.
#[derive(Debug, Clone)]
pub struct Bundle {
    root: Document,
    others: BTreeMap<Reference, Document>,
}

/// The verdict on an instance.
#[derive(Debug, Clone, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Validation {
    /// Whether it fits the schema.
    pub valid: bool,
    /// Each way in which it does not.
    pub errors: Vec<Failure>,
    /// Whether there are more of those than are listed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub truncated: bool,
}

/// One way in which an instance does not fit.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Failure {
    /// The JSON pointer of the value at fault; empty for the whole instance.
    pub pointer: String,
    /// The schema's keyword that it breaks.
    pub keyword: String,
    /// What is wrong.
    pub message: String,
}

/// Why there is no verdict. The fault is the schema's, and the instance may be fine.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ValidateError {
    /// It cannot be compiled.
    #[error("the schema cannot be used: {0}")]
    Unusable(String),
    /// It passed a limit on work.
    #[error("validation was stopped: {0}")]
    TooCostly(&'static str),
}

impl Bundle {
    /// A bundle that lacks whatever `root` refers to.
    pub fn new(root: Document) -> Self {
        Self { root, others: BTreeMap::new() }
    }

    /// The schema itself.
    pub fn root(&self) -> &Document {
        &self.root
    }

    /// A document that is referred to and has not been added.
    pub fn missing(&self) -> Result<Option<Reference>, ValidateError> {
        let mut wanted = self.others.values().chain([&self.root]).flat_map(Document::references);
        match wanted.find(|reference| !self.others.contains_key(reference)) {
            missing if self.others.len() + usize::from(missing.is_some()) > MAX_DOCUMENTS => {
                Err(ValidateError::Unusable(format!(
                    "it refers to more than {MAX_DOCUMENTS} documents"
                )))
            }
            missing => Ok(missing.cloned()),
        }
    }

    /// Adds a document. The caller has checked that it is the one that `reference` fixes.
    pub fn add(&mut self, reference: Reference, document: Document) {
        self.others.insert(reference, document);
    }

    /// Validates `instance`, asserting `format` too. It blocks until it is done or `expired` returns
    /// true, and needs panics to unwind.
    pub fn validate(
        &self,
        instance: &Value,
        expired: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Result<Validation, ValidateError> {
        self.validate_parts(None, instance, Arc::new(expired))
    }

    /// With `parts`, the instance is a list of lists, and each of those holds values for the subschema
    /// at the JSON pointer in the same place.
    pub(crate) fn validate_parts(
        &self,
        parts: Option<&[&str]>,
        instance: &Value,
        expired: Expired,
    ) -> Result<Validation, ValidateError> {
        let (validator, weight) = self.compile(parts, longest_text(instance), &expired)?;
        let all = meter::run(&expired, weight, || {
            validator
                .iter_errors(Watched(instance))
                .take(MAX_FAILURES + 1)
                .map(failure)
                .collect::<Result<Vec<_>, _>>()
        });
        let (mut errors, cut) = match all {
            Err(Some(Exceeded::Errors)) => {
                let first = meter::run(&expired, weight, || {
                    validator.validate(Watched(instance)).err().map(failure).transpose()
                });
                (Vec::from_iter(first.map_err(stopped)??), true)
            }
            all => (all.map_err(stopped)??, false),
        };
        let truncated = errors.len() > MAX_FAILURES || cut && !errors.is_empty();
        errors.truncate(MAX_FAILURES);
        Ok(Validation { valid: errors.is_empty(), errors, truncated })
    }

    /// The validator, and the weight of the heaviest pattern in it.
    fn compile(
        &self,
        parts: Option<&[&str]>,
        longest_text: usize,
        expired: &Expired,
    ) -> Result<(Validator<Metered>, u64), ValidateError> {
        let mut weights = HashMap::new();
        let mut root = prepare(&self.root, &mut weights);
        let others = self
            .others
            .iter()
            .map(|(reference, document)| (reference.alias(), prepare(document, &mut weights)));
        let mut others = Documents(others.collect());
        if weights.values().copied().fold(0, u64::saturating_add) > MAX_PATTERN_WEIGHT {
            return Err(ValidateError::TooCostly("the schema's patterns are too large"));
        }
        let backtracks = backtrack_limit(&weights, longest_text)?;
        let mut base = references::ROOT;
        if let Some(parts) = parts {
            others.0.insert(base.into(), std::mem::replace(&mut root, lists_of(parts)));
            base = "mcp3:///parts/";
        }
        let compiled = meter::run(expired, 1, || {
            let options = jsonschema::options_for::<Metered>()
                .with_base_uri(base)
                .with_retriever(others)
                .should_validate_formats(true);
            let options = match backtracks {
                Some(limit) => options
                    .with_pattern_options(PatternOptions::fancy_regex().backtrack_limit(limit)),
                None => options.with_pattern_options(PatternOptions::regex()),
            };
            options.build(&root).map_err(|error| unusable(&error))
        });
        Ok((compiled.map_err(stopped)??, weights.into_values().max().unwrap_or(1)))
    }
}

/// `None` where every pattern can run in linear time.
fn backtrack_limit(
    patterns: &HashMap<String, u64>,
    longest_text: usize,
) -> Result<Option<usize>, ValidateError> {
    if !patterns.keys().any(|pattern| pattern::backtracks(pattern)) {
        return Ok(None);
    }
    match patterns.keys().map(|pattern| pattern::backtrack_limit(pattern, longest_text)).min() {
        Some(0) => Err(stopped(Some(Exceeded::Pattern))),
        limit => Ok(limit),
    }
}

fn longest_text(instance: &Value) -> usize {
    match instance {
        Value::String(text) => text.len(),
        Value::Array(items) => items.iter().map(longest_text).max().unwrap_or(0),
        Value::Object(members) => {
            let lengths = members.iter().map(|(name, value)| name.len().max(longest_text(value)));
            lengths.max().unwrap_or(0)
        }
        _ => 0,
    }
}

fn lists_of(parts: &[&str]) -> Value {
    let list = |pointer: &&str| {
        let fragment = utf8_percent_encode(pointer, &FRAGMENT);
        json!({ "items": { "$ref": format!("{}#{fragment}", references::ROOT) } })
    };
    json!({ "prefixItems": parts.iter().map(list).collect::<Vec<_>>() })
}

/// The document as the validator gets it. Records the weight of each pattern.
fn prepare(document: &Document, weights: &mut HashMap<String, u64>) -> Value {
    let mut value = document.as_value().clone();
    references::link(&mut value).expect("a `Document` has been linked once already");
    let Ok(()) = subschemas::walk(&mut value, &(), &mut |schema, ()| {
        let named = schema
            .get("patternProperties")
            .and_then(Value::as_object)
            .into_iter()
            .flat_map(|named| named.keys());
        for pattern in
            named.map(String::as_str).chain(schema.get("pattern").and_then(Value::as_str))
        {
            weights.entry(pattern.into()).or_insert_with(|| pattern::weight(pattern));
        }
        // A rule that no instance can break. It makes every subschema look at the instance, so
        // that references which only lead to one another are metered too.
        schema.entry("maxLength").or_insert(i32::MAX.into());
        Ok::<_, Infallible>(())
    });
    value
}

fn unusable(error: &ValidationError<'_>) -> ValidateError {
    let cause = label::clean(&error.to_string(), 300);
    let hint = if cause.ends_with("\"regex\"") {
        "; write it as JavaScript would, under the flag u"
    } else {
        ""
    };
    ValidateError::Unusable(format!("{cause}{hint}"))
}

fn stopped(exceeded: Option<Exceeded>) -> ValidateError {
    ValidateError::TooCostly(match exceeded {
        Some(Exceeded::Time) => "it took too long",
        Some(Exceeded::Depth) => "the schema's references nest too deeply",
        Some(Exceeded::Pattern) => "a text is too long for the schema's patterns",
        Some(Exceeded::Errors) => "there are too many failures to list",
        None => "the validator failed",
    })
}

/// A match that was given up says nothing of the instance.
fn failure(error: ValidationError<'_>) -> Result<Failure, ValidateError> {
    match error.kind() {
        ValidationErrorKind::BacktrackLimitExceeded { .. } => {
            Err(ValidateError::TooCostly("a pattern has taken too many steps"))
        }
        _ => Ok(error.into()),
    }
}

impl From<ValidationError<'_>> for Failure {
    fn from(error: ValidationError<'_>) -> Self {
        // An array or object is named by its pointer; written out, it could be a megabyte.
        let message = match error.instance().as_ref() {
            Value::Array(_) | Value::Object(_) => error.masked_with("the value").to_string(),
            Value::String(text) if text.len() > 100 => error.masked_with("the text").to_string(),
            _ => error.to_string(),
        };
        let message = message.replace(&format!(",{ADDED_RULE}"), "").replace(ADDED_RULE, "");
        let (pointer, keyword) = (error.instance_path().to_string(), error.kind().keyword().into());
        Self { pointer, keyword, message: label::clean(&message, 300) }
    }
}

struct Documents(HashMap<String, Value>);

impl Retrieve for Documents {
    fn retrieve(
        &self,
        uri: &Uri<String>,
    ) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        self.0.get(uri.as_str()).cloned().ok_or_else(|| "it is not in the bundle".into())
    }
}
