//! From JSON to a rule, or to the place and the cause of its first mistake.

use alloy_primitives::{Address, B256, Bytes};
use mcp3_input::{address, label::quote};
use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Condition, Currency, Leaf, NameKind, Node, RuleError, ViewCall};
use crate::{Decimal, Uint};

const MAX_LEAVES: usize = 32;
const MAX_LEVELS: usize = 8;
const MAX_DATA_BYTES: usize = 4096;
/// Larger numbers do not survive JSON.
const MAX_INTEGER: u64 = (1 << 53) - 1;

/// The member that says what an object is, and the others that it may then have.
const KINDS: [(&str, &[&str]); 9] = [
    ("all", &[]),
    ("any", &[]),
    ("not", &[]),
    ("token", &["min", "chain_id", "block", "delegated"]),
    ("nft", &["min", "id", "chain_id", "block", "delegated"]),
    ("governor", &["min", "chain_id", "block", "delegated"]),
    ("attester", &["schema", "data", "chain_id", "block", "delegated"]),
    ("has", &["chain_id", "block", "delegated"]),
    ("to", &["function", "arguments", "min", "chain_id", "block", "delegated"]),
];

pub(super) fn rule(value: &Value) -> Result<Node, RuleError> {
    node(value, "", 1, &mut 0)
}

fn node(value: &Value, pointer: &str, level: usize, leaves: &mut usize) -> Result<Node, RuleError> {
    if level > MAX_LEVELS {
        return Err(RuleError::at(pointer, format!("a rule has at most {MAX_LEVELS} levels")));
    }
    if value.is_array() {
        return Err(RuleError::at(pointer, r#"put a list of rules under "all" or "any""#));
    }
    let Some(members) = value.as_object() else {
        let cause = r#"expected an object, such as {"token": "0x…", "min": "100"}"#;
        return Err(RuleError::at(pointer, cause));
    };
    let object = Object { members, pointer };
    let kind = object.kind()?;
    let inner = format!("{pointer}/{kind}");
    let mut parts = || {
        let parts = value[kind].as_array().filter(|parts| !parts.is_empty());
        let parts =
            parts.ok_or_else(|| RuleError::at(&inner, "expected a list of one rule or more"))?;
        let part = |(index, part)| node(part, &format!("{inner}/{index}"), level + 1, leaves);
        parts.iter().enumerate().map(part).collect::<Result<Vec<_>, _>>()
    };
    match kind {
        "all" => parts().map(Node::All),
        "any" => parts().map(Node::Any),
        "not" => Ok(Node::Not(node(&value[kind], &inner, level + 1, leaves)?.into())),
        _ if *leaves == MAX_LEAVES => {
            Err(RuleError::at(pointer, format!("a rule has at most {MAX_LEAVES} leaves")))
        }
        _ => {
            *leaves += 1;
            Ok(Node::Leaf(object.leaf(kind)?.into()))
        }
    }
}

struct Object<'a> {
    members: &'a Map<String, Value>,
    pointer: &'a str,
}

impl<'a> Object<'a> {
    /// What it is, once it is known to have no member that such an object does not take.
    fn kind(&self) -> Result<&'static str, RuleError> {
        let fault = |cause: String| Err(RuleError::at(self.pointer, cause));
        let kinds: Vec<_> = KINDS.iter().filter(|it| self.members.contains_key(it.0)).collect();
        let (kind, others) = match kinds[..] {
            [&only] => only,
            [(first, _), (second, _), ..] => {
                return fault(format!(
                    "it has both `{first}` and `{second}`; put each in an object of its own, under `all` or `any`"
                ));
            }
            [] => {
                let found = self.members.keys().next().map_or("nothing".into(), |it| quote(it));
                let names = KINDS.map(|(name, _)| name).join(", ");
                return fault(format!("expected one of {names}, in lower case, and found {found}"));
            }
        };
        let is_strange = |name: &&String| *name != kind && !others.contains(&name.as_str());
        match self.members.keys().find(is_strange) {
            None => Ok(kind),
            Some(name) if others.is_empty() => {
                fault(format!("{} cannot stand beside `{kind}`; put it in each leaf", quote(name)))
            }
            Some(name) => fault(format!(
                "unknown member {}; `{kind}` takes {}",
                quote(name),
                others.join(", ")
            )),
        }
    }

    fn leaf(&self, kind: &str) -> Result<Leaf, RuleError> {
        let condition = match kind {
            "token" => Condition::Token {
                token: self.required("token", currency)?,
                min: self.required("min", decimal)?,
            },
            "nft" => Condition::Nft {
                nft: self.required("nft", contract)?,
                min: self.optional("min", whole)?,
                id: self.optional("id", whole)?,
            },
            "governor" => Condition::Governor {
                governor: self.required("governor", contract)?,
                min: self.optional("min", decimal)?,
            },
            "attester" => Condition::Attestation {
                attester: self.required("attester", contract)?,
                schema: self.required("schema", uid)?,
                data: self.optional("data", bytes)?,
            },
            "has" => Condition::Name { has: self.required("has", name_kind)? },
            _ => Condition::Call(ViewCall::new(
                self.pointer,
                self.required("to", contract)?,
                self.required("function", text)?,
                self.optional("arguments", list)?,
                self.optional("min", whole)?,
            )?),
        };
        let chain_id = self.optional("chain_id", integer)?;
        let block = self.optional("block", integer)?;
        let delegated = self.optional("delegated", flag)?.unwrap_or(false);
        Ok(Leaf { condition, chain_id, block, delegated })
    }

    fn optional<T>(&self, name: &str, read: Reader<'a, T>) -> Result<Option<T>, RuleError> {
        let value = self.members.get(name).map(read).transpose();
        value.map_err(|cause| RuleError::at(&format!("{}/{name}", self.pointer), cause))
    }

    fn required<T>(&self, name: &str, read: Reader<'a, T>) -> Result<T, RuleError> {
        let missing = || RuleError::at(&format!("{}/{name}", self.pointer), "it is missing");
        self.optional(name, read)?.ok_or_else(missing)
    }
}

type Reader<'a, T> = fn(&'a Value) -> Result<T, String>;

fn text(value: &Value) -> Result<&str, String> {
    Ok(value.as_str().ok_or("expected a string")?)
}

fn flag(value: &Value) -> Result<bool, String> {
    Ok(value.as_bool().ok_or("expected true or false, with no quotes")?)
}

fn list(value: &Value) -> Result<&[Value], String> {
    Ok(value.as_array().ok_or("expected a list")?)
}

fn contract(value: &Value) -> Result<Address, String> {
    let text = value.as_str().ok_or("expected an address in quotes")?;
    address::parse(text).map_err(|error| error.to_string())
}

fn currency(value: &Value) -> Result<Currency, String> {
    if value.as_str().is_some_and(|text| text.eq_ignore_ascii_case("native")) {
        return Ok(Currency::Native);
    }
    let token =
        contract(value).map_err(|why| format!("{why}; give the token's address, or \"native\""))?;
    Ok(Currency::Token(token))
}

fn name_kind(value: &Value) -> Result<NameKind, String> {
    match value.as_str().map(str::to_ascii_lowercase).as_deref() {
        Some("ens") => Ok(NameKind::Ens),
        Some("farcaster") => Ok(NameKind::Farcaster),
        _ => Err(r#"expected "ens" or "farcaster""#.into()),
    }
}

fn decimal(value: &Value) -> Result<Decimal, String> {
    let cause = r#"expected whole tokens as a decimal string, such as "100" or "0.5""#;
    Ok(value.as_str().and_then(Decimal::parse).ok_or(cause)?)
}

fn whole(value: &Value) -> Result<Uint, String> {
    let small = integer(value).map(|number| Uint(alloy_primitives::U256::from(number)));
    let cause = r#"expected a whole number below 2^256, such as "1""#;
    Ok(small.or(Uint::deserialize(value)).map_err(|_| cause)?)
}

fn integer(value: &Value) -> Result<u64, String> {
    let number = value.as_u64().filter(|&number| number <= MAX_INTEGER);
    Ok(number.ok_or("expected a whole number below 2^53, with no quotes and no decimal point")?)
}

fn bytes(value: &Value) -> Result<Bytes, String> {
    let hex = text(value)?.to_ascii_lowercase();
    let bytes = hex.parse::<Bytes>().ok().filter(|_| hex.starts_with("0x"));
    let bytes = bytes.filter(|bytes| bytes.len() <= MAX_DATA_BYTES);
    Ok(bytes.ok_or("expected 0x and pairs of hex digits, for at most 4 KiB")?)
}

fn uid(value: &Value) -> Result<B256, String> {
    let uid = bytes(value).ok().and_then(|bytes| B256::try_from(&bytes[..]).ok());
    Ok(uid.ok_or("expected the schema's UID: 0x and 64 hex digits")?)
}
