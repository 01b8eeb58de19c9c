//! A condition on the answer of any view function.

use alloy_dyn_abi::{DynSolType, DynSolValue, Specifier};
use alloy_json_abi::{Function, Param};
use alloy_primitives::{Address, Selector, U256};
use mcp3_input::{abi::convert, label::clean};
use serde::Serialize;
use serde_json::Value;

use super::RuleError;
use crate::Uint;

const ACCOUNT: &str = "$account";
const MAX_FUNCTION_BYTES: usize = 256;
const MAX_CALLDATA_BYTES: usize = 2048;
/// Of the arguments' JSON, which is signed.
const MAX_ARGUMENT_BYTES: usize = 4096;
const MAX_BRACKETS: usize = 12;

/// That a view function answers with a first word of at least `min`, or else 1.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct ViewCall {
    /// The contract.
    pub to: Address,
    function: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    arguments: Option<Vec<Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    min: Option<Uint>,
    #[serde(skip)]
    abi: Abi,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Abi {
    selector: Selector,
    inputs: Vec<DynSolType>,
    first_result: FirstResult,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum FirstResult {
    Undeclared,
    Unsigned,
    Signed,
}

impl ViewCall {
    /// `pointer` is the leaf's.
    pub(super) fn new(
        pointer: &str,
        to: Address,
        function: &str,
        given: Option<&[Value]>,
        min: Option<Uint>,
    ) -> Result<Self, RuleError> {
        let abi = Abi::parse(function)
            .map_err(|cause| RuleError::at(&format!("{pointer}/function"), cause))?;
        let pointer = format!("{pointer}/arguments");
        let arguments: Option<Vec<Value>> = given.map(|it| it.iter().map(lowered).collect());
        let encode = |values: Option<&[Value]>, account| {
            abi.encode(&pointer, values.unwrap_or_default(), account)
        };
        let calldata = encode(given, Address::ZERO)?;
        let json_bytes = serde_json::to_vec(&given).map_or(0, |json| json.len());
        if calldata.len() > MAX_CALLDATA_BYTES || json_bytes > MAX_ARGUMENT_BYTES {
            return Err(RuleError::at(&pointer, "they take more than 2 KiB once encoded"));
        }
        if encode(arguments.as_deref(), Address::ZERO)? != calldata {
            return Err(RuleError::at(&pointer, "a string of hex digits must be in lower case"));
        }
        Ok(Self { to, function: function.into(), arguments, min, abi })
    }

    /// The call that is made for `account`.
    pub fn calldata(&self, account: Address) -> Result<Vec<u8>, RuleError> {
        self.abi.encode("/arguments", self.arguments.as_deref().unwrap_or_default(), account)
    }

    /// Whether what the function has returned is enough, or why that cannot be told.
    pub fn is_met_by(&self, output: &[u8]) -> Result<bool, &'static str> {
        let word = output.first_chunk().ok_or("it returns less than one word")?;
        let word = U256::from_be_bytes::<32>(*word);
        // The first word of a string or a list, even an empty one, is an offset into the rest.
        let may_be_offset =
            usize::try_from(word).is_ok_and(|at| at > 0 && at % 32 == 0 && at < output.len());
        match self.abi.first_result {
            FirstResult::Undeclared if word.bit(255) => Err(
                "its answer may be negative; end `function` with `returns (uint256)` or `returns (int256)`",
            ),
            FirstResult::Undeclared if may_be_offset => Err(
                "its answer may be a list or a string; if it is a number, end `function` with `returns (uint256)`",
            ),
            FirstResult::Signed if word.bit(255) => Ok(false),
            _ => Ok(word >= self.min.map_or(U256::ONE, |min| min.0)),
        }
    }

    /// The addresses that are written out in its arguments.
    pub fn addresses(&self) -> Vec<Address> {
        let mut open: Vec<&Value> = self.arguments.iter().flatten().collect();
        let mut addresses = Vec::new();
        while let Some(value) = open.pop() {
            open.extend(value.as_array().into_iter().flatten());
            addresses.extend(value.as_str().and_then(|text| text.parse::<Address>().ok()));
        }
        addresses
    }
}

impl Abi {
    fn parse(text: &str) -> Result<Self, String> {
        if text.len() > MAX_FUNCTION_BYTES
            || text.matches(['(', '[']).count() > MAX_BRACKETS
            || !text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
        {
            return Err(format!(
                "expected one line of at most {MAX_FUNCTION_BYTES} ASCII characters and {MAX_BRACKETS} pairs of brackets"
            ));
        }
        let example = "expected a signature, such as \"stakeOf(address)\"";
        let function = Function::parse(text).map_err(|_| example)?;
        let resolve = |param: &Param| {
            let unknown = |_| format!("{} is not a Solidity type", clean(&param.ty, 40));
            param.resolve().map_err(unknown)
        };
        let first_result = match function.outputs.first().map(resolve).transpose()? {
            None => FirstResult::Undeclared,
            Some(DynSolType::Uint(_) | DynSolType::Bool) => FirstResult::Unsigned,
            Some(DynSolType::Int(_)) => FirstResult::Signed,
            Some(other) => {
                return Err(format!("its first result must be a number or a bool, not {other}"));
            }
        };
        Ok(Self {
            selector: function.selector(),
            inputs: function.inputs.iter().map(resolve).collect::<Result<_, _>>()?,
            first_result,
        })
    }

    fn encode(
        &self,
        pointer: &str,
        given: &[Value],
        account: Address,
    ) -> Result<Vec<u8>, RuleError> {
        if given.len() != self.inputs.len() {
            let cause =
                format!("the function takes {}, and {} are given", self.inputs.len(), given.len());
            return Err(RuleError::at(pointer, cause));
        }
        let mut values = Vec::new();
        for (index, (value, kind)) in given.iter().zip(&self.inputs).enumerate() {
            let value = filled(value, account).and_then(|value| convert(&value, kind, 0));
            values.push(value.map_err(|why| RuleError::at(&format!("{pointer}/{index}"), why))?);
        }
        Ok([&self.selector[..], &DynSolValue::Tuple(values).abi_encode_params()].concat())
    }
}

/// `value`, with the account in place of `"$account"`.
fn filled(value: &Value, account: Address) -> Result<Value, String> {
    match value {
        Value::Array(items) => items.iter().map(|item| filled(item, account)).collect(),
        Value::String(text) if text == ACCOUNT => Ok(format!("{account:#x}").into()),
        Value::String(text) if text.eq_ignore_ascii_case(ACCOUNT) => {
            Err(format!("write {ACCOUNT} in lower case"))
        }
        Value::Number(number) if number.as_i64().is_none_or(|it| it.unsigned_abs() >= 1 << 53) => {
            Err("write a whole number, and a large one in quotes".into())
        }
        other => Ok(other.clone()),
    }
}

/// `value`, with addresses and other hex in lower case.
fn lowered(value: &Value) -> Value {
    let is_hex = |text: &str| {
        let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"));
        digits.is_some_and(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit()))
    };
    match value {
        Value::Array(items) => items.iter().map(lowered).collect(),
        Value::String(text) if is_hex(text) => text.to_ascii_lowercase().into(),
        other => other.clone(),
    }
}
