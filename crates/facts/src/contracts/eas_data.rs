//! An attestation's data, decoded by its schema. Anyone can write both.

use alloy_dyn_abi::{DynSolType, DynSolValue, Specifier};
use alloy_json_abi::Param;
use alloy_primitives::hex;
use mcp3_input::label::clean;
use serde_json::{Map, Value};

const MAX_SCHEMA_BYTES: usize = 1024;
const MAX_DATA_BYTES: usize = 4096;
const MAX_JSON_BYTES: usize = 8192;
const MAX_TEXT: usize = 256;
/// Offsets in the data can all point at the same bytes, so each level of arrays multiplies the work.
const MAX_ARRAY_DEPTH: usize = 2;
const MAX_NESTING: usize = 8;

/// The fields of `data` by name, or `None` if it does not fit `schema` or is too large.
pub(super) fn decode(schema: &str, data: &[u8]) -> Option<Map<String, Value>> {
    if schema.len() > MAX_SCHEMA_BYTES || data.len() > MAX_DATA_BYTES {
        return None;
    }
    let params = parse_fields(schema, MAX_NESTING)?;
    let kind =
        DynSolType::Tuple(params.iter().map(Specifier::resolve).collect::<Result<_, _>>().ok()?);
    if !is_modest(&kind, MAX_ARRAY_DEPTH, MAX_NESTING) {
        return None;
    }
    let value = kind.abi_decode_params(data).ok()?;
    // Decoding ignores stray bits and bytes, which a contract reading the same data may not.
    (value.abi_encode_params() == data)
        .then(|| fields_of(&params, value.as_tuple().unwrap_or_default()))?
        .filter(|fields| serde_json::to_vec(fields).is_ok_and(|json| json.len() <= MAX_JSON_BYTES))
}

/// Splits `uint8 a, (bool b, bool c)[] d`. Alloy's parser of signatures drops a tuple's inner names.
fn parse_fields(list: &str, nesting: usize) -> Option<Vec<Param>> {
    let mut depth = 0;
    let fields = list.split(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    });
    fields.map(|field| parse_field(field.trim(), nesting)).collect()
}

fn parse_field(field: &str, nesting: usize) -> Option<Param> {
    let (declaration, components) = match field.trim_start_matches("tuple").strip_prefix('(') {
        Some(rest) => {
            let (inner, after) = rest.rsplit_once(')')?;
            (format!("tuple{after}"), parse_fields(inner, nesting.checked_sub(1)?)?)
        }
        None if field.contains('(') => return None,
        None => (field.to_owned(), Vec::new()),
    };
    let mut words = declaration.split_whitespace();
    // The EAS SDK has this one type of its own.
    let (ty, name) = (words.next()?.replace("ipfsHash", "bytes32"), words.next());
    let name = name.unwrap_or_default().into();
    words.next().is_none().then_some(Param { ty, name, components, internal_type: None })
}

fn is_modest(kind: &DynSolType, arrays: usize, nesting: usize) -> bool {
    match kind {
        DynSolType::FixedArray(_, length) if *length > 64 => false,
        DynSolType::Array(item) | DynSolType::FixedArray(item, _) => {
            arrays > 0 && is_modest(item, arrays - 1, nesting)
        }
        DynSolType::Tuple(items) => {
            nesting > 0
                && !items.is_empty()
                && items.iter().all(|item| is_modest(item, arrays, nesting - 1))
        }
        _ => true,
    }
}

/// `None` when two fields would have one name.
fn fields_of(params: &[Param], values: &[DynSolValue]) -> Option<Map<String, Value>> {
    let mut fields = Map::new();
    for (index, (param, value)) in params.iter().zip(values).enumerate() {
        let name = if param.name.is_empty() { index.to_string() } else { clean(&param.name, 64) };
        if fields.insert(name, to_json(param, value)?).is_some() {
            return None;
        }
    }
    Some(fields)
}

fn to_json(param: &Param, value: &DynSolValue) -> Option<Value> {
    Some(match value {
        DynSolValue::Bool(truth) => (*truth).into(),
        DynSolValue::String(text) => clean(text, MAX_TEXT).into(),
        DynSolValue::Address(address) => address.to_string().into(),
        DynSolValue::Uint(number, bits) => {
            (number.bit_len() <= *bits).then(|| number.to_string())?.into()
        }
        DynSolValue::Int(number, _) => number.to_string().into(),
        DynSolValue::Tuple(items) => fields_of(&param.components, items)?.into(),
        DynSolValue::Array(items) | DynSolValue::FixedArray(items) => {
            items.iter().map(|item| to_json(param, item)).collect::<Option<_>>()?
        }
        bytes => hex::encode_prefixed(bytes.abi_encode_packed()).into(),
    })
}

#[cfg(test)]
mod tests {
    use alloy_primitives::{B256, U256};
    use alloy_sol_types::SolValue;
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::json;

    use super::*;

    #[test]
    fn a_schema_that_could_cost_too_much_or_mislead_is_not_decoded() {
        let (one, large) = (U256::ONE.abi_encode(), U256::from(256).abi_encode());
        assert_eq!(decode("uint8 a", &one).map(Value::from), Some(json!({ "a": "1" })));
        for (schema, data) in [
            ("uint8 a", large),
            ("uint8[99999999999] a", one.clone()),
            ("uint8 a, uint8 a", one.repeat(2)),
            ("not a schema!", one.clone()),
            ("uint8 a", one.repeat(2)),
        ] {
            assert_eq!(decode(schema, &data), None, "{schema}");
        }
        assert_eq!(decode("uint8[][][] a", &(Vec::<U256>::new(),).abi_encode_params()), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn fields_come_back_by_name(flag in any::<bool>(), text in "[a-z]{0,40}", scores in prop::collection::vec(any::<i64>(), 0..9), hash in any::<[u8; 32]>()) {
            let data = (flag, text.clone(), scores.clone(), B256::from(hash)).abi_encode_params();
            let scores: Vec<_> = scores.iter().map(i64::to_string).collect();
            let expected = json!({ "ok": flag, "note": text, "scores": scores, "file": B256::from(hash) });
            prop_assert_eq!(decode("bool ok, string note,int64[] scores, ipfsHash file", &data).map(Value::from), Some(expected));
        }

        #[test]
        fn arbitrary_offsets_decode_only_when_they_are_canonical(words in prop::collection::vec(prop::sample::select(vec![0u8, 1, 2, 32, 64, 96]), 0..8)) {
            let data: Vec<u8> = words.iter().flat_map(|&word| U256::from(word).abi_encode()).collect();
            let canonical = <(Vec<Vec<U256>>,)>::abi_decode_params(&data).is_ok_and(|value| value.abi_encode_params() == data);
            prop_assert_eq!(decode("uint256[][] a", &data).is_some(), canonical);
        }
    }
}
