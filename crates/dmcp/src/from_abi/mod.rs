//! An intent schema for one function of a contract, from its ABI and NatSpec.

mod parameters;

use alloy_json_abi::{Function, JsonAbi, StateMutability};
use alloy_primitives::Address;
use mcp3_input::{
    label::{clean, quote},
    text,
};
use parameters::{Fields, decimal};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::METADATA_KEY;

/// A contract's ABI, with whatever its compiler has kept of its comments.
#[derive(Debug, Clone)]
pub struct Artifact {
    abi: JsonAbi,
    docs: Docs,
    name: Option<String>,
}

/// Where the transactions go. What is left open becomes a field of the intent.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Target {
    /// The contract.
    pub address: Option<Address>,
    /// Its chain. For a fixed address, the registry's by default.
    pub chain_id: Option<u64>,
}

/// Why there is no schema.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AbiError {
    /// The file is no ABI.
    #[error("expected an ABI, or an artifact of forge or Hardhat that has one: {0}")]
    Unreadable(String),
    /// No function has that name or signature.
    #[error("there is no function {}; these change state: {}", quote(name), clean(others, 1000))]
    NoFunction {
        /// What was asked for.
        name: String,
        /// The signatures that there are.
        others: String,
    },
    /// Several have that name.
    #[error("the name is overloaded; give one of {0}")]
    Overloaded(String),
    /// An intent cannot hold one of its parameters.
    #[error("a parameter of type {} is not supported", quote(.0))]
    Unsupported(String),
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
struct Docs {
    devdoc: Value,
    userdoc: Value,
}

/// All else in an artifact, such as its syntax tree, is passed over unread.
#[derive(Deserialize)]
struct File {
    abi: Option<Value>,
    /// In solc's metadata.
    #[serde(default)]
    output: Value,
    /// In an answer of Etherscan's API.
    #[serde(default)]
    result: Value,
    #[serde(rename = "contractName")]
    name: Option<String>,
    #[serde(default)]
    metadata: Value,
    #[serde(default)]
    devdoc: Value,
    #[serde(default)]
    userdoc: Value,
}

impl File {
    fn abi(&self) -> Result<Value, String> {
        if let Some(abi) = self.abi.as_ref().or(self.output.get("abi")) {
            return Ok(abi.clone());
        }
        let text = self.result.as_str().or(self.result[0]["ABI"].as_str());
        let text = text.ok_or("missing field `abi`")?;
        serde_json::from_str(text).map_err(|_| format!("the explorer has answered {}", quote(text)))
    }
}

impl Artifact {
    /// Reads an artifact of forge or Hardhat, solc's metadata, an answer of Etherscan, a JSON ABI, or a list of signatures.
    pub fn parse(bytes: &[u8]) -> Result<Self, AbiError> {
        let unreadable =
            |error: &dyn std::fmt::Display| AbiError::Unreadable(clean(&error.to_string(), 200));
        let mut text = text::decode(bytes).map_err(|error| unreadable(&error))?;
        if text.trim_start().starts_with('[') {
            text = format!(r#"{{"abi": {text}}}"#).into();
        }
        let file: File = serde_json::from_str(&text).map_err(|error| unreadable(&error))?;
        let abi = file.abi().map_err(|why| unreadable(&why))?;
        let abi = match Vec::<String>::deserialize(&abi) {
            Ok(lines) => JsonAbi::parse(lines.iter().map(|it| &**it)).map_err(|it| unreadable(&it)),
            Err(_) => serde_json::from_str(&abi.to_string()).map_err(|it| unreadable(&it)),
        };
        let metadata = match file.metadata {
            Value::String(raw) => serde_json::from_str(&raw).unwrap_or_default(),
            Value::Null if file.output.is_object() => json!({ "output": file.output }),
            parsed => parsed,
        };
        let compiled = metadata["settings"]["compilationTarget"].as_object();
        let name = compiled.and_then(|target| target.values().next()?.as_str());
        let beside = Docs { devdoc: file.devdoc, userdoc: file.userdoc };
        Ok(Self {
            abi: abi?,
            docs: Docs::deserialize(&metadata["output"]).unwrap_or(beside),
            name: file.name.or(name.map(Into::into)),
        })
    }

    /// The schema for `function`, which is a name or a signature such as `transfer(address,uint256)`.
    pub fn intent_schema(&self, function: &str, target: Target) -> Result<Value, AbiError> {
        let function = self.function(function)?;
        let signature = function.signature();
        let developers = &self.docs.devdoc["methods"][&signature];
        let notice = self.docs.userdoc["methods"][&signature]["notice"].as_str();
        let description = notice.or(developers["details"].as_str()).map(prose);

        let mut fields = Fields::of(&function.inputs, &developers["params"])?;
        let mut transaction = Map::new();
        let to = match target.address {
            Some(address) => json!({ "const": address.to_string() }),
            None => fields.add("contract", parameters::address("The contract to call."), true),
        };
        if let Some(chain_id) = target.chain_id {
            transaction.insert("chain_id".into(), json!({ "const": chain_id }));
        } else if target.address.is_none() {
            let about = "The contract's chain. By default, the registry's.";
            let schema = json!({ "description": about, "type": "integer", "minimum": 1 });
            transaction.insert("chain_id".into(), fields.add("chain_id", schema, false));
        }
        transaction.insert("to".into(), to);
        transaction.insert("function".into(), signature.as_str().into());
        transaction.insert("arguments".into(), fields.terms().into());
        if function.state_mutability == StateMutability::Payable {
            let about = r#"How much of the chain's currency to send with it, in whole units such as "0.25"."#;
            let mut term = fields.add("value", decimal(about), true);
            term["decimals"] = json!({ "const": 18 });
            transaction.insert("value".into(), term);
        }

        let title = self.name.iter().chain([&function.name]).map(|it| &**it).collect::<Vec<_>>();
        let mut schema = Map::new();
        schema.insert("$schema".into(), "https://json-schema.org/draft/2020-12/schema".into());
        schema.insert("title".into(), title.join(".").into());
        let description = description.unwrap_or_else(|| format!("An intent to call {signature}."));
        schema.insert("description".into(), description.into());
        schema.extend(fields.into_schema());
        schema
            .insert(METADATA_KEY.into(), json!({ "tags": ["intent"], "transaction": transaction }));
        Ok(schema.into())
    }

    fn function(&self, wanted: &str) -> Result<&Function, AbiError> {
        let signature = Function::parse(wanted).ok().map(|function| function.signature());
        let is_it = |it: &&Function| it.name == wanted || Some(it.signature()) == signature;
        let signatures = |all: &mut dyn Iterator<Item = &Function>| {
            all.map(Function::signature).collect::<Vec<_>>().join(", ")
        };
        match self.abi.functions().filter(is_it).collect::<Vec<_>>()[..] {
            [function] => Ok(function),
            [] => {
                let reads = [StateMutability::View, StateMutability::Pure];
                let mut writing =
                    self.abi.functions().filter(|it| !reads.contains(&it.state_mutability));
                Err(AbiError::NoFunction { name: wanted.into(), others: signatures(&mut writing) })
            }
            ref several => Err(AbiError::Overloaded(signatures(&mut several.iter().copied()))),
        }
    }
}

/// A comment on one line, as a sentence.
fn prose(comment: &str) -> String {
    let line = comment.split_whitespace().collect::<Vec<_>>().join(" ");
    if line.is_empty() || line.ends_with(['.', '?', '!']) { line } else { format!("{line}.") }
}
