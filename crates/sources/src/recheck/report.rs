//! What a recheck found.

use serde::Serialize;
use serde_json::Value;

/// The outcome of [`recheck`](super::recheck).
#[derive(Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Recheck {
    /// How many claims the chain confirms.
    pub checked: usize,
    /// The claims that it contradicts.
    pub differences: Vec<Difference>,
    /// The JSON pointers of the claims that it cannot speak to.
    pub unchecked: Vec<String>,
}

/// A claim that the chain contradicts.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// Its JSON pointer in the MCO.
    pub path: String,
    /// What the MCO says.
    pub claimed: Value,
    /// What the chain says. Null when it has no such thing.
    pub actual: Value,
}

impl Recheck {
    pub(super) fn merge(&mut self, other: Self) {
        self.checked += other.checked;
        self.differences.extend(other.differences);
        self.unchecked.extend(other.unchecked);
    }

    pub(super) fn differs(&mut self, path: String, claimed: &Value, actual: Value) {
        self.differences.push(Difference { path, claimed: claimed.clone(), actual });
    }

    pub(super) fn unchecked(path: String) -> Self {
        Self { unchecked: vec![path], ..Self::default() }
    }

    /// Compares one claim. Of an entry, each member that the chain knows is compared by itself.
    pub(super) fn of(path: String, claimed: &Value, actual: Value) -> Self {
        let mut report = Self::default();
        match (claimed, &actual) {
            (Value::Object(claimed), Value::Object(actual)) => {
                for (name, claimed) in claimed {
                    let path = child(&path, name);
                    match actual.get(name) {
                        Some(actual) if same(claimed, actual) => {}
                        Some(actual) => report.differs(path, claimed, actual.clone()),
                        None => report.unchecked.push(path),
                    }
                }
            }
            _ if same(claimed, &actual) => {}
            _ => report.differs(path, claimed, actual),
        }
        report.checked = report.differences.is_empty().into();
        report
    }
}

pub(super) fn child(path: &str, name: &str) -> String {
    format!("{path}/{}", name.replace('~', "~0").replace('/', "~1"))
}

/// Equal, but for the spelling of a number and the letter case of an address.
pub(super) fn same(claimed: &Value, actual: &Value) -> bool {
    match (claimed, actual) {
        (Value::Number(claimed), Value::Number(actual)) => claimed.as_f64() == actual.as_f64(),
        (Value::String(claimed), Value::String(actual))
            if mcp3_input::address::parse(actual).is_ok() =>
        {
            claimed.eq_ignore_ascii_case(actual)
        }
        _ => claimed == actual,
    }
}
