//! Holding a claim against the fact that it is about.

use mcp3_input::json::pointer;
use serde::Serialize;
use serde_json::{Value, json};

/// What the gateway adds to an entry, which is no claim about the account.
const REMARKS: [&str; 2] = ["found_by", "lookalike"];

/// A claim that the chain contradicts.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// Its JSON pointer in the MCO.
    pub path: String,
    /// What the MCO says.
    pub claimed: Value,
    /// What the chain says. Null when it has no such thing.
    pub actual: Value,
}

impl Difference {
    /// The claim at `path` says `claimed`.
    pub fn new(path: String, claimed: &Value, actual: Value) -> Self {
        Self { path, claimed: claimed.clone(), actual }
    }
}

/// How one claim compares.
#[derive(Debug, Default)]
pub struct Comparison {
    /// Its members that are false, or itself.
    pub differences: Vec<Difference>,
    /// The JSON pointers of its members that the fact says nothing of.
    pub unchecked: Vec<String>,
}

impl Comparison {
    /// Compares the document's text with a fact, as that would be written. Of an entry, each member that
    /// the fact has is compared by itself, but for those in `off_chain`.
    pub fn of(path: String, claimed: &Value, fact: &impl Serialize, off_chain: &[&str]) -> Self {
        let mut comparison = Self::default();
        let actual = json!(fact);
        let (Value::Object(members), Value::Object(facts)) = (claimed, &actual) else {
            let differs = !same(claimed, &actual);
            comparison.differences.extend(differs.then(|| Difference::new(path, claimed, actual)));
            return comparison;
        };
        for (name, claimed) in members.iter().filter(|(name, _)| !REMARKS.contains(&name.as_str()))
        {
            let path = pointer(&path, name);
            match facts.get(name).filter(|_| !off_chain.contains(&name.as_str())) {
                Some(actual) if same(claimed, actual) => {}
                Some(actual) => {
                    comparison.differences.push(Difference::new(path, claimed, actual.clone()))
                }
                None => comparison.unchecked.push(path),
            }
        }
        comparison
    }
}

/// Equal, but for the spelling of a number and the letter case of an address.
fn same(claimed: &Value, actual: &Value) -> bool {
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
