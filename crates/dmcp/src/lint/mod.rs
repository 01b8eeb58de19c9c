//! What is probably a mistake in a schema, although the specification allows it.

mod keywords;

use std::sync::Arc;

use jsonschema::Draft;
use mcp3_input::{json::pointer, label::quote};
use serde::Serialize;
use serde_json::{Map, Value};

use crate::{Bundle, Domain, METADATA_KEY, ValidateError, subschemas::MAPS};

/// Their values are a schema, or a list of them.
const APPLICATORS: [&str; 16] = [
    "additionalItems",
    "additionalProperties",
    "allOf",
    "anyOf",
    "contains",
    "contentSchema",
    "else",
    "if",
    "items",
    "not",
    "oneOf",
    "prefixItems",
    "propertyNames",
    "then",
    "unevaluatedItems",
    "unevaluatedProperties",
];

/// How much a finding matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// The schema would give other verdicts than in the tool that it was written for.
    Error,
    /// It probably does not say what its author meant.
    Warning,
    /// It could serve an agent better.
    Note,
}

/// Something to look at before a schema is fixed for ever.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// How much it matters.
    pub level: Level,
    /// Its place in the schema.
    pub pointer: String,
    /// The cause, and the fix.
    pub message: String,
}

struct Linter<'a> {
    root: &'a Value,
    findings: Vec<Finding>,
    /// By the pointer of their subschema.
    examples: Vec<(String, &'a Value)>,
}

impl Bundle {
    /// The findings on its root, the gravest first. An error means that the schema does not compile.
    /// Neither that nor its examples are checked while a document is [`missing`](Self::missing).
    pub fn lint(
        &self,
        expired: impl Fn() -> bool + Send + Sync + 'static,
    ) -> Result<Vec<Finding>, ValidateError> {
        let root = self.root().as_value();
        let mut linter = Linter { root, findings: Vec::new(), examples: Vec::new() };
        linter.check_root();
        linter.visit(root, String::new(), Draft::default(), false);
        if let Some(reference) = self.missing()? {
            let message = format!("{reference} is not at hand, so no example is checked");
            linter.add(Level::Note, String::new(), message);
        } else {
            let expired = Arc::new(expired);
            self.validate_parts(None, &Value::Null, expired.clone())?;
            linter.check_examples(self, expired)?;
        }
        linter.findings.sort_by_key(|finding| finding.level);
        Ok(linter.findings)
    }
}

impl<'a> Linter<'a> {
    fn add(&mut self, level: Level, pointer: String, message: impl Into<String>) {
        self.findings.push(Finding { level, pointer, message: message.into() });
    }

    fn check_root(&mut self) {
        for (name, value) in self.root[METADATA_KEY].as_object().into_iter().flatten() {
            let at = pointer(&format!("/{METADATA_KEY}"), name);
            if let Some(meant) = keywords::nearest(name, keywords::METADATA) {
                self.add(Level::Warning, at, format!("did you mean `{meant}`?"));
            } else if name == "domain"
                && let Err(why) = value.as_str().unwrap_or_default().parse::<Domain>()
            {
                self.add(Level::Warning, at, why);
            }
        }
    }

    /// `is_condition` inside a subschema that only narrows fields which are described elsewhere.
    fn visit(&mut self, schema: &'a Value, at: String, outer: Draft, is_condition: bool) {
        let Value::Object(members) = schema else { return };
        let draft = outer.detect(schema);
        if at.is_empty() && schema["openapi"].is_string() {
            let message = r#"this is an OpenAPI description, which as a schema accepts everything; publish {"$ref": "FILE#/components/schemas/NAME"} with --bundle"#;
            return self.add(Level::Error, at, message);
        }
        if at.is_empty() && schema["abi"].is_array() {
            let message = "this is a contract's artifact, which as a schema accepts everything; `mcp3 schema from-abi` writes a schema from it";
            return self.add(Level::Error, at, message);
        }
        if let Some(examples) = members.get("examples").filter(|it| it.is_array()) {
            self.examples.push((at.clone(), examples));
        }
        for (keyword, value) in members {
            let here = pointer(&at, keyword);
            if let Some((level, message)) = keywords::judge(keyword, members, draft) {
                self.add(level, here.clone(), message);
            }
            let is_condition = is_condition || ["if", "then", "else", "not"].contains(&&**keyword);
            match value {
                Value::Object(named) if MAPS.contains(&keyword.as_str()) => {
                    if keyword == "properties" && !is_condition {
                        self.check_descriptions(named, &here);
                    }
                    for (name, inner) in named {
                        self.visit(inner, pointer(&here, name), draft, is_condition);
                    }
                }
                _ if !APPLICATORS.contains(&keyword.as_str()) => {}
                Value::Array(list) => {
                    for (index, inner) in list.iter().enumerate() {
                        self.visit(inner, format!("{here}/{index}"), draft, is_condition);
                    }
                }
                inner => self.visit(inner, here, draft, is_condition),
            }
        }
    }

    fn check_descriptions(&mut self, fields: &Map<String, Value>, at: &str) {
        let is_described =
            |schema: &Value| schema["description"].as_str().is_some_and(|it| !it.trim().is_empty());
        for (name, field) in fields.iter().filter(|(_, field)| field.is_object()) {
            let reference = field["$ref"].as_str().and_then(|it| it.strip_prefix('#'));
            let target = reference.and_then(|pointer| self.root.pointer(pointer));
            if !is_described(field) && !target.is_some_and(is_described) {
                let message = format!("{} has no description for an agent to go by", quote(name));
                self.add(Level::Note, pointer(at, name), message);
            }
        }
    }

    fn check_examples(
        &mut self,
        bundle: &Bundle,
        expired: Arc<dyn Fn() -> bool + Send + Sync>,
    ) -> Result<(), ValidateError> {
        let examples = std::mem::take(&mut self.examples);
        if examples.is_empty() {
            return Ok(());
        }
        let places: Vec<&str> = examples.iter().map(|(at, _)| at.as_str()).collect();
        let lists = examples.iter().map(|&(_, list)| list.clone()).collect();
        for failure in bundle.validate_parts(Some(&places), &lists, expired)?.errors {
            let (list, rest) = failure.pointer[1..].split_once('/').unwrap_or_default();
            let place = list.parse().ok().and_then(|list: usize| places.get(list));
            let message = format!("this example fails its own schema: {}", failure.message);
            self.add(Level::Warning, format!("{}/examples/{rest}", place.unwrap_or(&"")), message);
        }
        Ok(())
    }
}
