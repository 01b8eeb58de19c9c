//! What a new version of a schema refuses that the version before it accepted.
//!
//! In general that cannot be decided. The plain cases are named, and a change to anything else is
//! reported as one that cannot be told.

use std::collections::{BTreeSet, HashSet};

use mcp3_input::{
    json::pointer,
    label::{clean, quote},
};
use serde::Serialize;
use serde_json::Value;

use crate::{Document, METADATA_KEY};

const MAX_COMPARISONS: usize = 10_000;
const MAX_CONJUNCTS: usize = 64;
const TYPES: [&str; 7] = ["null", "boolean", "integer", "number", "string", "array", "object"];
const LOWER_BOUNDS: [&str; 5] =
    ["minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties"];
const UPPER_BOUNDS: [&str; 5] =
    ["maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties"];
/// One of these that is new or different may refuse more.
const OPAQUE: &str = "additionalItems anyOf contains dependencies dependentRequired dependentSchemas else \
    format if maxContains minContains multipleOf not oneOf pattern patternProperties prefixItems propertyNames \
    then unevaluatedItems unevaluatedProperties";

/// Instances of the older version that the newer would refuse.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Narrowing {
    /// The place in an instance. `*` stands for any item or other member.
    pub pointer: String,
    /// What has changed there.
    pub message: String,
    /// False for a change whose effect cannot be told.
    pub certain: bool,
}

/// All the subschemas that hold for one value, with local references and `allOf` opened.
#[derive(Clone)]
struct Rules<'a> {
    root: &'a Value,
    all: Vec<&'a Value>,
}

#[derive(Default)]
struct Comparison {
    found: Vec<Narrowing>,
    seen: HashSet<[Vec<*const Value>; 2]>,
}

impl Document {
    /// How it is narrower than `older`.
    pub fn narrowings_since(&self, older: &Self) -> Vec<Narrowing> {
        let [old, new] = [older.as_value(), self.as_value()];
        let mut comparison = Comparison::default();
        comparison.compare(&Rules::of(old, [old]), &Rules::of(new, [new]), "");
        if old[METADATA_KEY]["transaction"] != new[METADATA_KEY]["transaction"] {
            comparison.maybe("", "the transaction is built in another way".into());
        }
        if comparison.seen.len() >= MAX_COMPARISONS {
            comparison.maybe("", "the schemas are too large to compare whole".into());
        }
        comparison.found
    }
}

impl<'a> Rules<'a> {
    fn of(root: &'a Value, schemas: impl IntoIterator<Item = &'a Value>) -> Self {
        let mut open = Vec::from_iter(schemas);
        let mut all: Vec<&Value> = Vec::new();
        while let Some(schema) = open.pop().filter(|_| all.len() < MAX_CONJUNCTS) {
            if !all.iter().any(|&known| std::ptr::eq(known, schema)) {
                open.extend(local_target(root, schema));
                open.extend(schema["allOf"].as_array().into_iter().flatten());
                all.push(schema);
            }
        }
        Self { root, all }
    }

    fn values(&self, keyword: &str) -> impl Iterator<Item = &'a Value> {
        self.all.iter().filter_map(move |schema| schema.get(keyword))
    }

    fn under(&self, keyword: &str) -> Self {
        Self::of(self.root, self.values(keyword).filter(|schema| !schema.is_array()))
    }

    fn field_names(&self) -> impl Iterator<Item = &'a String> {
        self.values("properties").filter_map(Value::as_object).flat_map(|fields| fields.keys())
    }

    fn field(&self, name: &str) -> Self {
        let rule = |schema: &&'a Value| {
            let other = schema.get("additionalProperties");
            schema["properties"]
                .get(name)
                .or(other.filter(|_| schema["patternProperties"].is_null()))
        };
        Self::of(self.root, self.all.iter().filter_map(rule))
    }

    fn required(&self) -> BTreeSet<&'a str> {
        self.values("required")
            .filter_map(Value::as_array)
            .flatten()
            .filter_map(Value::as_str)
            .collect()
    }

    fn refuses_all(&self) -> bool {
        self.all.iter().any(|&schema| schema == false)
    }

    /// The only values that it accepts, if it lists them.
    fn choices(&self) -> Option<Vec<&'a Value>> {
        let listed = self.values("enum").filter_map(Value::as_array).map(Vec::from_iter);
        let all = listed.chain(self.values("const").map(|value| vec![value]));
        all.reduce(|some, others| some.into_iter().filter(|it| others.contains(it)).collect())
    }

    fn allows(&self, kind: &str) -> bool {
        let is_it = |name: &str| name == kind || name == "number" && kind == "integer";
        let names_it = |stated: &Value| match stated {
            Value::Array(names) => names.iter().filter_map(Value::as_str).any(is_it),
            name => name.as_str().is_some_and(is_it),
        };
        let has_one = |choices: Vec<&Value>| choices.into_iter().any(|it| type_of(it) == kind);
        self.values("type").all(names_it) && self.choices().is_none_or(has_one)
    }

    /// The alternatives of its first `anyOf` or `oneOf`.
    fn branches(&self) -> Option<Vec<Self>> {
        let list = self.values("anyOf").chain(self.values("oneOf")).find_map(Value::as_array)?;
        Some(list.iter().map(|branch| Self::of(self.root, [branch])).collect())
    }

    fn may_be(&self, kind: &str) -> bool {
        self.allows(kind) && self.branches().is_none_or(|all| all.iter().any(|it| it.allows(kind)))
    }

    /// The tightest, where `sign` is 1 for a lower bound and -1 for an upper one.
    fn bound(&self, keyword: &str, sign: f64) -> Option<f64> {
        self.values(keyword).filter_map(Value::as_f64).map(|it| it * sign).reduce(f64::max)
    }
}

fn local_target<'a>(root: &'a Value, schema: &Value) -> Option<&'a Value> {
    root.pointer(schema["$ref"].as_str()?.strip_prefix('#')?)
}

fn type_of(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

fn shown(values: &[&Value]) -> String {
    clean(&values.iter().map(ToString::to_string).collect::<Vec<_>>().join(", "), 200)
}

impl Comparison {
    fn refuses(&mut self, at: &str, message: String) {
        self.found.push(Narrowing { pointer: at.into(), message, certain: true });
    }

    fn maybe(&mut self, at: &str, message: String) {
        self.found.push(Narrowing { pointer: at.into(), message, certain: false });
    }

    fn compare(&mut self, old: &Rules<'_>, new: &Rules<'_>, at: &str) {
        let pair = [old, new].map(|it| it.all.iter().map(|&it| std::ptr::from_ref(it)).collect());
        let is_done = self.seen.len() >= MAX_COMPARISONS || at.len() > 1024;
        if is_done || new.all.is_empty() || old.refuses_all() {
            return;
        }
        if new.refuses_all() {
            return self.refuses(at, "this is no longer allowed".into());
        }
        if !self.seen.insert(pair) {
            return;
        }
        self.compare_values(old, new, at);
        self.compare_bounds(old, new, at);
        self.compare_opaque(old, new, at);
        if old.allows("object") && new.allows("object") {
            self.compare_fields(old, new, at);
        }
        if old.allows("array") && new.allows("array") {
            self.compare(&old.under("items"), &new.under("items"), &format!("{at}/*"));
        }
    }

    fn compare_values(&mut self, old: &Rules<'_>, new: &Rules<'_>, at: &str) {
        match (old.choices(), new.choices()) {
            (Some(mut gone), Some(kept)) => {
                gone.retain(|value| !kept.contains(value));
                if !gone.is_empty() {
                    self.refuses(at, format!("it may no longer be {}", shown(&gone)));
                }
            }
            (None, Some(kept)) => self.refuses(at, format!("it may now only be {}", shown(&kept))),
            (_, None) => {
                let mut gone = TYPES.to_vec();
                gone.retain(|kind| old.may_be(kind) && !new.may_be(kind));
                if !gone.is_empty() {
                    self.refuses(at, format!("it may no longer be of type {}", gone.join(", ")));
                }
            }
        }
    }

    fn compare_bounds(&mut self, old: &Rules<'_>, new: &Rules<'_>, at: &str) {
        for (keywords, sign) in [(LOWER_BOUNDS, 1.0), (UPPER_BOUNDS, -1.0)] {
            for keyword in keywords {
                let is_length = keyword.starts_with("min") && keyword != "minimum";
                let before = old.bound(keyword, sign).or(is_length.then_some(0.0));
                if let Some(now) = new.bound(keyword, sign).filter(|&now| Some(now) > before) {
                    self.refuses(at, format!("its {keyword} is now {}", now * sign));
                }
            }
        }
        let is_unique = |rules: &Rules<'_>| rules.values("uniqueItems").any(|it| it == true);
        if is_unique(new) && !is_unique(old) {
            self.refuses(at, "its items must now be unique".into());
        }
    }

    fn compare_opaque(&mut self, old: &Rules<'_>, new: &Rules<'_>, at: &str) {
        let pairs = old.branches().zip(new.branches()).filter(|(old, new)| old.len() == new.len());
        for (old, new) in pairs.iter().flat_map(|(old, new)| old.iter().zip(new)) {
            // Another alternative may accept what this one no longer does.
            let first = self.found.len();
            self.compare(old, new, at);
            self.found[first..].iter_mut().for_each(|it| it.certain = false);
        }
        // This does not do for `oneOf`, which also refuses more when an alternative accepts more.
        let is_paired =
            pairs.is_some() && [old, new].iter().all(|it| it.values("anyOf").count() == 1);
        let is_outward = |value: &Value| !value.as_str().unwrap_or("#").starts_with("#/");
        for keyword in OPAQUE.split_whitespace().chain(["$ref", "items"]) {
            let counts = |value: &&Value| match keyword {
                "anyOf" => !is_paired,
                "$ref" => is_outward(value),
                "items" => value.is_array(),
                _ => true,
            };
            if new.values(keyword).filter(counts).any(|now| old.values(keyword).all(|it| it != now))
            {
                self.maybe(at, format!("its `{keyword}` is new or has changed"));
            }
        }
    }

    fn compare_fields(&mut self, old: &Rules<'_>, new: &Rules<'_>, at: &str) {
        for name in new.required().difference(&old.required()) {
            self.refuses(at, format!("{} is now required", quote(name)));
        }
        let known: BTreeSet<&String> = old.field_names().collect();
        for name in &known {
            self.compare(&old.field(name), &new.field(name), &pointer(at, name));
        }
        for name in new.field_names().filter(|name| !known.contains(name)) {
            if !old.field(name).refuses_all() {
                self.maybe(
                    &pointer(at, name),
                    "this field is new, and could be anything before".into(),
                );
            }
        }
        let [before, now] = [old.under("additionalProperties"), new.under("additionalProperties")];
        self.compare(&before, &now, &format!("{at}/*"));
    }
}
