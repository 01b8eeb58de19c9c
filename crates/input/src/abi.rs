//! From JSON to ABI values, exactly or not at all.

use alloy_dyn_abi::{DynSolType, DynSolValue};
use alloy_primitives::{B256, I256, Sign, U256, hex};
use serde_json::Value;

use crate::address;

/// `value` as a `kind`. Numbers are first multiplied by ten to the power of `decimals`.
pub fn convert(value: &Value, kind: &DynSolType, decimals: u8) -> Result<DynSolValue, String> {
    let text = || value.as_str().ok_or_else(|| format!("a {kind} is written as a string"));
    let bytes = || {
        let digits = text()?.strip_prefix("0x").filter(|digits| !digits.starts_with("0x"));
        digits
            .and_then(|digits| hex::decode(digits).ok())
            .ok_or_else(|| "bytes are written as 0x and pairs of hex digits".to_owned())
    };
    let each = |kinds: &mut dyn Iterator<Item = &DynSolType>, length: Option<usize>| {
        let items =
            value.as_array().filter(|items| length.is_none_or(|length| length == items.len()));
        let items =
            items.ok_or_else(|| format!("a {kind} is written as an array of its length"))?;
        items
            .iter()
            .zip(kinds)
            .map(|(item, kind)| convert(item, kind, decimals))
            .collect::<Result<Vec<_>, _>>()
    };
    let too_large = || format!("it does not fit a {kind}");

    Ok(match kind {
        DynSolType::Bool => value.as_bool().ok_or("expected true or false")?.into(),
        DynSolType::String => text()?.to_owned().into(),
        DynSolType::Address => address::parse(text()?).map_err(|error| error.to_string())?.into(),
        DynSolType::Bytes => DynSolValue::Bytes(bytes()?),
        &DynSolType::FixedBytes(size) => match bytes()? {
            bytes if bytes.len() == size => {
                DynSolValue::FixedBytes(B256::right_padding_from(&bytes), size)
            }
            _ => return Err(format!("expected exactly {size} bytes")),
        },
        &DynSolType::Uint(bits) => match scaled(value, decimals)? {
            (Sign::Positive, magnitude) if magnitude.bit_len() <= bits => {
                DynSolValue::Uint(magnitude, bits)
            }
            _ => return Err(too_large()),
        },
        &DynSolType::Int(bits) => {
            let (sign, magnitude) = scaled(value, decimals)?;
            let number = I256::checked_from_sign_and_abs(sign, magnitude);
            let fits = |number: &I256| matches!(number.asr(bits - 1), I256::ZERO | I256::MINUS_ONE);
            DynSolValue::Int(number.filter(fits).ok_or_else(too_large)?, bits)
        }
        DynSolType::Array(item) => DynSolValue::Array(each(&mut std::iter::repeat(&**item), None)?),
        DynSolType::FixedArray(item, length) => {
            DynSolValue::FixedArray(each(&mut std::iter::repeat(&**item), Some(*length))?)
        }
        DynSolType::Tuple(kinds) => DynSolValue::Tuple(each(&mut kinds.iter(), Some(kinds.len()))?),
        _ => return Err(format!("a {kind} is not supported")),
    })
}

/// A decimal string or a JSON integer, times ten to the power of `decimals`. Never rounded.
fn scaled(value: &Value, decimals: u8) -> Result<(Sign, U256), String> {
    let text = match value {
        Value::String(text) => text.clone(),
        Value::Number(number) if !number.is_f64() => number.to_string(),
        _ => return Err("an amount is written as a decimal string, such as \"0.25\"".into()),
    };
    let (sign, digits) = text
        .strip_prefix('-')
        .map_or((Sign::Positive, &text[..]), |digits| (Sign::Negative, digits));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, "0"));
    if [whole, fraction]
        .iter()
        .any(|part| part.is_empty() || !part.bytes().all(|byte| byte.is_ascii_digit()))
    {
        return Err("an amount is digits with at most one point, such as \"0.25\"".into());
    }
    let (fraction, decimals) = (fraction.trim_end_matches('0'), usize::from(decimals));
    if fraction.len() > decimals {
        return Err(format!(
            "it has {} decimal places, and at most {decimals} can be sent",
            fraction.len()
        ));
    }
    let magnitude = U256::from_str_radix(&format!("{whole}{fraction:0<decimals$}"), 10);
    Ok((sign, magnitude.map_err(|_| "it does not fit 256 bits")?))
}

/// An ABI value as JSON that a person can check.
pub fn display(value: &DynSolValue) -> Value {
    match value {
        DynSolValue::Bool(truth) => (*truth).into(),
        DynSolValue::String(text) => text.as_str().into(),
        DynSolValue::Address(address) => address.to_string().into(),
        DynSolValue::Uint(number, _) => number.to_string().into(),
        DynSolValue::Int(number, _) => number.to_string().into(),
        DynSolValue::Array(items) | DynSolValue::FixedArray(items) | DynSolValue::Tuple(items) => {
            items.iter().map(display).collect()
        }
        bytes => hex::encode_prefixed(bytes.abi_encode_packed()).into(),
    }
}
