//! A function's parameters as the fields of an intent.

use alloy_dyn_abi::DynSolType;
use alloy_json_abi::Param;
use mcp3_input::json::pointer;
use serde_json::{Map, Value, json};

use super::{AbiError, prose};

/// An integer of more bits does not fit a double, and is written as a string.
const MOST_BITS_AS_A_NUMBER: usize = 48;

/// The members of one object.
#[derive(Default)]
pub(super) struct Fields {
    properties: Map<String, Value>,
    required: Vec<String>,
    /// Each parameter's name, and for a struct the order of its members.
    parameters: Vec<(String, Option<Value>)>,
}

impl Fields {
    /// `comments` has NatSpec's text for each name.
    pub(super) fn of(parameters: &[Param], comments: &Value) -> Result<Self, AbiError> {
        let mut fields = Self::default();
        for (index, parameter) in parameters.iter().enumerate() {
            let kind = DynSolType::parse(&parameter.selector_type())
                .map_err(|_| AbiError::Unsupported(parameter.ty.clone()))?;
            let members = Self::of(&parameter.components, &Value::Null)?;
            let order = (!parameter.components.is_empty()).then(|| members.order());
            let (form, rules) = rules_for(&kind, members)?;
            let comment = comments[&parameter.name].as_str().map(prose);
            let about = comment.into_iter().chain([form]).collect::<Vec<_>>().join(" ");

            let name = Some(parameter.name.clone()).filter(|name| !name.is_empty());
            let name = name.unwrap_or_else(|| format!("arg{index}"));
            let name = fields.insert(&name, described(&about, rules), true);
            fields.parameters.push((name, order));
        }
        Ok(fields)
    }

    /// Adds a field that is no parameter, and returns the term that reads it.
    pub(super) fn add(&mut self, name: &str, schema: Value, is_required: bool) -> Value {
        json!({ "from": pointer("", &self.insert(name, schema, is_required)) })
    }

    /// Returns the name that it has got, which no other field has.
    fn insert(&mut self, name: &str, schema: Value, is_required: bool) -> String {
        let mut name = name.to_owned();
        while self.properties.contains_key(&name) {
            name.insert_str(0, "tx_");
        }
        self.properties.insert(name.clone(), schema);
        self.required.extend(is_required.then(|| name.clone()));
        name
    }

    pub(super) fn terms(&self) -> Vec<Value> {
        let term = |(name, order): &(String, Option<Value>)| match order {
            Some(order) => json!({ "from": pointer("", name), "members": order }),
            None => json!({ "from": pointer("", name) }),
        };
        self.parameters.iter().map(term).collect()
    }

    fn order(&self) -> Value {
        let member = |(name, order): &(String, Option<Value>)| match order {
            Some(order) => json!([name, order]),
            None => json!(name),
        };
        self.parameters.iter().map(member).collect()
    }

    pub(super) fn into_schema(self) -> Map<String, Value> {
        Map::from_iter([
            ("type".into(), "object".into()),
            ("required".into(), self.required.into()),
            ("properties".into(), self.properties.into()),
            ("additionalProperties".into(), false.into()),
        ])
    }
}

fn described(about: &str, rules: Value) -> Value {
    let mut schema = Map::from_iter([("description".into(), about.into())]);
    schema.extend(rules.as_object().cloned().unwrap_or_default());
    schema.into()
}

fn text(pattern: &str) -> Value {
    json!({ "type": "string", "pattern": pattern })
}

pub(super) fn address(about: &str) -> Value {
    described(about, text("^0x[0-9a-fA-F]{40}$"))
}

pub(super) fn decimal(about: &str) -> Value {
    described(about, text(r"^(0|[1-9][0-9]*)(\.[0-9]+)?$"))
}

/// How a value of `kind` is written, in a sentence and as a schema. `members` are those of any struct in it.
fn rules_for(kind: &DynSolType, members: Fields) -> Result<(String, Value), AbiError> {
    let integer =
        |least: i64, most: i64| json!({ "type": "integer", "minimum": least, "maximum": most });
    let in_digits = format!("A {kind} as a string of digits; an amount is in its smallest unit.");
    Ok(match *kind {
        DynSolType::Bool => ("True or false.".into(), json!({ "type": "boolean" })),
        DynSolType::String => ("A text.".into(), json!({ "type": "string" })),
        DynSolType::Address => ("An address.".into(), text("^0x[0-9a-fA-F]{40}$")),
        DynSolType::Bytes => ("Bytes in hex.".into(), text("^0x([0-9a-fA-F]{2})*$")),
        DynSolType::FixedBytes(size) => {
            (format!("{size} bytes in hex."), text(&format!("^0x[0-9a-fA-F]{{{}}}$", 2 * size)))
        }
        DynSolType::Uint(bits @ ..=MOST_BITS_AS_A_NUMBER) => {
            (format!("A {kind}."), integer(0, (1 << bits) - 1))
        }
        DynSolType::Int(bits @ ..=MOST_BITS_AS_A_NUMBER) => {
            (format!("An {kind}."), integer(-(1 << (bits - 1)), (1 << (bits - 1)) - 1))
        }
        DynSolType::Uint(_) => (in_digits, text("^(0|[1-9][0-9]*)$")),
        DynSolType::Int(_) => (in_digits.replacen('A', "An", 1), text("^(0|-?[1-9][0-9]*)$")),
        DynSolType::Tuple(_) => ("A struct.".into(), members.into_schema().into()),
        DynSolType::Array(ref item) | DynSolType::FixedArray(ref item, _) => {
            let (form, rules) = rules_for(item, members)?;
            let mut list = json!({ "type": "array", "items": described(&form, rules) });
            if let DynSolType::FixedArray(_, length) = *kind {
                list["minItems"] = length.into();
                list["maxItems"] = length.into();
            }
            ("A list.".into(), list)
        }
        _ => return Err(AbiError::Unsupported(kind.to_string())),
    })
}
