//! Putting the findings of several sources into one section.

use serde_json::{Map, Value};

use crate::source::Findings;

#[derive(Debug, Default)]
pub(crate) struct Section {
    fields: Map<String, Value>,
    unavailable: Vec<String>,
    truncated: Vec<&'static str>,
}

impl Section {
    pub(crate) fn set(&mut self, field: &str, value: impl Into<Value>) {
        self.fields.insert(field.into(), value.into());
    }

    pub(crate) fn add(&mut self, findings: Findings) {
        // An empty list beside a failure would read as "none", and the truth is "unknown".
        let doubtful = !findings.unavailable.is_empty();
        let known = |(_, value): &(String, Value)| {
            !(doubtful && value.as_array().is_some_and(Vec::is_empty))
        };
        self.fields.extend(findings.fields.into_iter().filter(known));
        self.unavailable.extend(findings.unavailable);
        self.truncated.extend(findings.truncated);
    }

    pub(crate) fn failed(&mut self, source: &str) {
        self.unavailable.push(source.into());
    }

    pub(crate) fn into_value(mut self) -> Value {
        self.truncated.dedup();
        if !self.truncated.is_empty() {
            self.fields.insert("truncated".into(), self.truncated.into());
        }
        if !self.unavailable.is_empty() {
            self.fields.insert("unavailable".into(), self.unavailable.into());
        }
        self.fields.into()
    }
}
