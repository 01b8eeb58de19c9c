//! The value of a section, ready to be signed.

use std::{
    io,
    sync::{Arc, OnceLock},
};

use alloy_primitives::{B256, keccak256};
use mcp3_input::json::{self, MAX_BYTES, MAX_DEPTH};
use serde::Serialize;
use serde_json::Value;

use crate::content::MAX_SAFE_INTEGER;

/// The document and its `context` take two levels.
const MAX_BODY_DEPTH: usize = MAX_DEPTH - 2;

/// A section's value with its RFC 8785 form and that form's hash. Clones share them, so one body can
/// go into many MCOs at the cost of one.
#[derive(Debug, Clone)]
pub struct Body(Arc<Parts>);

#[derive(Debug)]
struct Parts {
    value: Value,
    canonical: String,
    hash: B256,
    json_len: OnceLock<usize>,
}

impl Body {
    /// Fails if no verifier could read it: it holds an integer that a double would change, or nests too deeply.
    pub fn new(value: Value) -> Result<Self, String> {
        let mut canonical = Vec::with_capacity(512);
        write(&value, MAX_BODY_DEPTH, &mut canonical)?;
        let canonical = String::from_utf8(canonical).map_err(|error| error.to_string())?;
        let hash = keccak256(&canonical);
        Ok(Self(Arc::new(Parts { value, canonical, hash, json_len: OnceLock::new() })))
    }

    /// [`new`](Self::new) for a section's type.
    pub fn of(section: &impl Serialize) -> Result<Self, String> {
        Self::new(serde_json::to_value(section).map_err(|error| error.to_string())?)
    }

    /// The value.
    pub fn value(&self) -> &Value {
        &self.0.value
    }

    /// What is signed of it.
    pub fn canonical(&self) -> &str {
        &self.0.canonical
    }

    pub(crate) fn hash(&self) -> B256 {
        self.0.hash
    }

    /// Its length in a document, where numbers may be spelt otherwise than in the canonical form.
    pub(crate) fn json_len(&self) -> usize {
        *self.0.json_len.get_or_init(|| json_len(self.value()))
    }
}

/// The length of `value` as compact JSON.
pub(crate) fn json_len(value: &impl Serialize) -> usize {
    struct Counter(usize);

    impl io::Write for Counter {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            self.0 += bytes.len();
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    let mut counter = Counter(0);
    serde_json::to_writer(&mut counter, value).map_or(MAX_BYTES, |()| counter.0)
}

/// The library writes numbers, which are the hard part of RFC 8785. Left to write whole values too, it
/// takes several times as long as a signature; a property test holds the two to the same bytes.
fn write(value: &Value, levels_left: usize, out: &mut Vec<u8>) -> Result<(), String> {
    let failed = |error: serde_json::Error| error.to_string();
    let comma = |at: usize, out: &mut Vec<u8>| out.extend((at > 0).then_some(b','));
    match value {
        Value::Array(_) | Value::Object(_) if levels_left == 0 => {
            return Err(format!("it is nested more than {MAX_BODY_DEPTH} deep"));
        }
        Value::Array(items) => {
            out.push(b'[');
            for (at, item) in items.iter().enumerate() {
                comma(at, out);
                write(item, levels_left - 1, out)?;
            }
            out.push(b']');
        }
        Value::Object(members) => {
            let mut members: Vec<_> = members.iter().collect();
            members.sort_unstable_by(|left, right| crate::content::name_order(left.0, right.0));
            out.push(b'{');
            for (at, (name, member)) in members.into_iter().enumerate() {
                comma(at, out);
                serde_json::to_writer(&mut *out, name).map_err(failed)?;
                out.push(b':');
                write(member, levels_left - 1, out)?;
            }
            out.push(b'}');
        }
        Value::Number(number) if number.as_u64().is_none_or(|whole| whole > MAX_SAFE_INTEGER) => {
            // A value that was built in memory has not met the limits that parsing sets.
            if number.as_f64().is_none_or(|double| double.abs() > MAX_SAFE_INTEGER as f64) {
                json::parse_exact(number.to_string().as_bytes())
                    .map_err(|error| error.to_string())?;
            }
            serde_json_canonicalizer::to_writer(number, out).map_err(failed)?;
        }
        scalar => serde_json::to_writer(out, scalar).map_err(failed)?,
    }
    Ok(())
}
