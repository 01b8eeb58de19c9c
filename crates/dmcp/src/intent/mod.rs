//! From a valid instance to an unsigned transaction, by the schema's own `x-dmcp.transaction`.
//! `docs/intents.md` describes the annotation.

mod explain;
mod members;
mod revert;

use std::collections::HashMap;

use alloy_dyn_abi::{DynSolType, DynSolValue, Specifier};
use alloy_json_abi::Function;
use alloy_primitives::{Address, Bytes, Selector, U256};
pub use explain::{Explanation, Surroundings, Token, Transfer, Warning, WarningKind};
use mcp3_input::abi::{convert, display};
use mcp3_input::{address::checksummed, label};
use members::{Member, are_distinct, in_order};
pub use revert::explain_revert;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const MAX_SIGNATURE_BYTES: usize = 2048;
const MAX_ARGUMENTS: usize = 32;

/// A schema's rule for building a transaction.
#[derive(Debug, Clone)]
pub struct Template {
    annotation: Annotation,
    function: Function,
    kinds: Vec<DynSolType>,
}

/// An unknown member is refused: one that a later version gives a meaning must not be ignored.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Annotation {
    to: Term,
    function: String,
    #[serde(default)]
    arguments: Vec<Term>,
    value: Option<Term>,
    chain_id: Option<Term>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Term {
    from: Option<String>,
    #[serde(rename = "const")]
    constant: Option<Value>,
    map: Option<Map<String, Value>>,
    decimals: Option<Box<Decimals>>,
    members: Option<Vec<Member>>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
struct Decimals {
    from: Option<String>,
    #[serde(rename = "const")]
    constant: Option<u8>,
    /// The token whose `decimals()` has the last word.
    token: Option<Term>,
}

/// A call whose answer a transaction depends on.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Read {
    /// The contract.
    pub to: Address,
    /// The calldata.
    pub data: Bytes,
}

/// What the chain returned for each [`Read`]. One that reverted is left out.
pub type Readings = HashMap<Read, Bytes>;

/// A transaction for a wallet to check, price and sign.
///
/// It does what the schema's publisher wrote, which may not be what the schema's title says.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct UnsignedTransaction {
    /// The chain that it is for.
    pub chain_id: u64,
    /// The contract.
    #[serde(serialize_with = "checksummed")]
    #[schemars(with = "mcp3_input::schema::AddressText")]
    pub to: Address,
    /// The calldata.
    #[schemars(with = "mcp3_input::schema::HexText")]
    pub data: Bytes,
    /// The wei that it carries.
    #[schemars(with = "mcp3_input::schema::HexText")]
    pub value: U256,
    /// The signature of the function that `data` calls.
    pub function: String,
    /// The arguments in `data`, as they will arrive.
    pub arguments: Vec<Value>,
}

/// Why an instance gives no transaction.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("at {}, {message}", label::quote(pointer))]
#[non_exhaustive]
pub struct IntentError {
    /// The JSON pointer of the value at fault. Empty when the value is the schema's own.
    pub pointer: String,
    /// What is wrong with it.
    pub message: String,
}

impl IntentError {
    /// The value at `pointer` is at fault.
    pub fn at(pointer: &str, message: String) -> Self {
        Self { pointer: pointer.into(), message }
    }
}

fn fault(pointer: &Option<String>, message: impl Into<String>) -> IntentError {
    IntentError { pointer: pointer.clone().unwrap_or_default(), message: message.into() }
}

impl Template {
    pub(crate) fn parse(annotation: &Value) -> Result<Self, String> {
        let said = |error: &dyn std::fmt::Display| label::clean(&error.to_string(), 200);
        let annotation = Annotation::deserialize(annotation).map_err(|error| said(&error))?;
        if annotation.function.len() > MAX_SIGNATURE_BYTES
            || annotation.arguments.len() > MAX_ARGUMENTS
        {
            return Err(format!(
                "a function has at most {MAX_SIGNATURE_BYTES} bytes and {MAX_ARGUMENTS} arguments"
            ));
        }
        let function = Function::parse(&annotation.function).map_err(|error| said(&error))?;
        let kinds: Vec<_> = function
            .inputs
            .iter()
            .map(Specifier::resolve)
            .collect::<Result<_, _>>()
            .map_err(|error| said(&error))?;
        if kinds.len() != annotation.arguments.len() {
            return Err(format!(
                "the function takes {} arguments, and {} are given",
                kinds.len(),
                annotation.arguments.len()
            ));
        }
        let template = Self { annotation, function, kinds };
        template.terms().try_for_each(Term::check)?;
        Ok(template)
    }

    fn terms(&self) -> impl Iterator<Item = &Term> {
        let Annotation { to, arguments, value, chain_id, .. } = &self.annotation;
        arguments.iter().chain([to]).chain(value).chain(chain_id)
    }

    /// The chain that the schema or the intent names, if either does.
    pub fn chain_id(&self, intent: &Value) -> Result<Option<u64>, IntentError> {
        let Some(term) =
            self.annotation.chain_id.as_ref().filter(|term| term.source(intent).is_some())
        else {
            return Ok(None);
        };
        Ok(term
            .evaluate(intent, &DynSolType::Uint(64), &Readings::new())?
            .as_uint()
            .map(|(id, _)| id.to()))
    }

    /// The JSON pointers at which an intent gives an address.
    pub fn address_pointers(&self) -> impl Iterator<Item = &str> {
        let Annotation { to, arguments, .. } = &self.annotation;
        let addresses = arguments.iter().zip(&self.kinds).filter(|it| *it.1 == DynSolType::Address);
        let terms = addresses.map(|(term, _)| term).chain([to]);
        terms.filter(|term| term.map.is_none()).filter_map(|term| term.from.as_deref())
    }

    /// The calls to make on that chain before [`build`](Self::build).
    pub fn reads(&self, intent: &Value) -> Result<Vec<Read>, IntentError> {
        self.terms().filter_map(|term| term.decimals.as_ref()?.read(intent).transpose()).collect()
    }

    /// Builds the transaction, on `default_chain` unless one is named. The intent is not validated
    /// against the schema here.
    pub fn build(
        &self,
        intent: &Value,
        default_chain: u64,
        readings: &Readings,
    ) -> Result<UnsignedTransaction, IntentError> {
        let Annotation { to, arguments, value, .. } = &self.annotation;
        let to = to.address(intent)?;
        let arguments = arguments
            .iter()
            .zip(&self.kinds)
            .map(|(term, kind)| term.evaluate(intent, kind, readings));
        let arguments = arguments.collect::<Result<Vec<_>, _>>()?;
        let value = value
            .as_ref()
            .map(|term| term.evaluate(intent, &DynSolType::Uint(256), readings))
            .transpose()?;
        let selector: Selector = self.function.selector();
        Ok(UnsignedTransaction {
            chain_id: self.chain_id(intent)?.unwrap_or(default_chain),
            to,
            value: value.and_then(|value| value.as_uint()).map_or(U256::ZERO, |(wei, _)| wei),
            function: self.function.signature(),
            arguments: arguments.iter().map(display).collect(),
            data: [&selector[..], &DynSolValue::Tuple(arguments).abi_encode_params()]
                .concat()
                .into(),
        })
    }
}

impl Term {
    fn check(&self) -> Result<(), String> {
        let is_pointer = |from: &Option<String>| {
            from.as_ref().is_none_or(|from| from.is_empty() || from.starts_with('/'))
        };
        if self.from.is_some() == self.constant.is_some() || !is_pointer(&self.from) {
            return Err(
                "each term has either `const`, or `from` with a JSON pointer such as \"/amount\""
                    .into(),
            );
        }
        if !self.members.as_deref().is_none_or(are_distinct) {
            return Err("`members` names each member once".into());
        }
        match self.decimals.as_deref() {
            Some(Decimals { from: None, constant: None, token: None })
            | Some(Decimals { from: Some(_), constant: Some(_), .. }) => Err(
                "`decimals` has `const` or `from`, or `token`, or `token` with one of the others"
                    .into(),
            ),
            Some(Decimals { from, .. }) if !is_pointer(from) => {
                Err("`from` is a JSON pointer such as \"/decimals\"".into())
            }
            Some(Decimals { token: Some(token), .. }) => token.check(),
            _ => Ok(()),
        }
    }

    fn source<'a>(&'a self, intent: &'a Value) -> Option<&'a Value> {
        self.constant.as_ref().or_else(|| intent.pointer(self.from.as_ref()?))
    }

    fn evaluate(
        &self,
        intent: &Value,
        kind: &DynSolType,
        readings: &Readings,
    ) -> Result<DynSolValue, IntentError> {
        let mut value = self
            .source(intent)
            .ok_or_else(|| fault(&self.from, "the transaction needs a value"))?;
        if let Some(map) = &self.map {
            let key = value.as_str().map_or_else(|| value.to_string(), Into::into);
            value = map
                .get(&key)
                .ok_or_else(|| fault(&self.from, "the schema maps this value to nothing"))?;
        }
        let decimals = self
            .decimals
            .as_ref()
            .map(|decimals| decimals.evaluate(intent, readings))
            .transpose()?;
        let ordered = self.members.as_ref().map(|members| in_order(value, members)).transpose();
        let ordered = ordered.map_err(|why| fault(&self.from, why))?;
        convert(ordered.as_ref().unwrap_or(value), kind, decimals.unwrap_or(0))
            .map_err(|why| fault(&self.from, why))
    }

    fn address(&self, intent: &Value) -> Result<Address, IntentError> {
        let value = self.evaluate(intent, &DynSolType::Address, &Readings::new())?;
        value.as_address().ok_or_else(|| fault(&self.from, "expected an address"))
    }
}

impl Decimals {
    fn read(&self, intent: &Value) -> Result<Option<Read>, IntentError> {
        const DECIMALS: Bytes = Bytes::from_static(&[0x31, 0x3c, 0xe5, 0x67]);
        self.token
            .as_ref()
            .map(|token| Ok(Read { to: token.address(intent)?, data: DECIMALS }))
            .transpose()
    }

    /// A wrong figure here sends a million times too much, so the token's own must agree.
    fn evaluate(&self, intent: &Value, readings: &Readings) -> Result<u8, IntentError> {
        let given = self.from.as_ref().and_then(|from| intent.pointer(from)).map(|value| {
            // JSON Schema counts 18.0 as an integer.
            let decimals = (0..=u8::MAX).find(|&whole| value.as_f64() == Some(whole.into()));
            decimals.ok_or_else(|| fault(&self.from, "decimals are an integer from 0 to 255"))
        });
        let word = self
            .read(intent)?
            .and_then(|read| readings.get(&read)?.get(..32).map(U256::from_be_slice));
        match (given.transpose()?.or(self.constant), word.and_then(|word| u8::try_from(word).ok()))
        {
            (Some(given), Some(actual)) if given != actual => {
                Err(fault(&self.from, format!("the token has {actual} decimals, not {given}")))
            }
            (Some(decimals), _) | (None, Some(decimals)) => Ok(decimals),
            (None, None) => Err(fault(
                &self.from,
                "the token's decimals could not be read from the chain, so they must be given",
            )),
        }
    }
}
