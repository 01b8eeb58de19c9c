//! Takes JSON apart so that nothing in it goes unread.
//!
//! A derived `Deserialize` is too forgiving for a signed document: it reads an array as a struct
//! and null as an absent field. Its errors also lack the path, and echo a stranger's text unescaped.

use alloy_primitives::{Address, Bytes, FixedBytes};
use serde_json::{Map, Value};

use crate::{Invalid, MAX_SIGNATURE_BYTES, content::MAX_SAFE_INTEGER};

const ROOT: &str = "the document";

/// A value and where it was found. Paths are made of the format's own keys, never the document's.
pub(crate) struct Field {
    path: String,
    value: Value,
}

impl Field {
    pub(crate) fn root(value: Value) -> Self {
        Self { path: ROOT.to_owned(), value }
    }

    /// Hands an object's members to `read`, and refuses as unsigned any that it leaves.
    pub(crate) fn object<T>(
        self,
        read: impl FnOnce(&mut Members) -> Result<T, Invalid>,
    ) -> Result<T, Invalid> {
        let Value::Object(map) = self.value else {
            return Err(Invalid::malformed(self.path, "must be an object"));
        };
        let mut members = Members { path: self.path, map };
        let result = read(&mut members)?;
        match members.map.into_iter().next() {
            Some((key, _)) => Err(Invalid::Unsigned { path: members.path, key }),
            None => Ok(result),
        }
    }

    pub(crate) fn array<T>(
        self,
        mut read: impl FnMut(Field) -> Result<T, Invalid>,
    ) -> Result<Vec<T>, Invalid> {
        let Value::Array(items) = self.value else {
            return Err(Invalid::malformed(self.path, "must be an array"));
        };
        let field = |(index, value)| Self { path: format!("{}[{index}]", self.path), value };
        items.into_iter().enumerate().map(field).map(&mut read).collect()
    }

    pub(crate) fn string(self) -> Result<String, Invalid> {
        match self.value {
            Value::String(text) => Ok(text),
            _ => Err(Invalid::malformed(self.path, "must be a string")),
        }
    }

    pub(crate) fn integer(self) -> Result<u64, Invalid> {
        let problem = "must be a whole number below 2^53";
        whole_number(&self.value).ok_or_else(|| Invalid::malformed(self.path, problem))
    }

    pub(crate) fn bytes<const N: usize>(self) -> Result<FixedBytes<N>, Invalid> {
        let hex = self.value.as_str().filter(|text| text.starts_with("0x"));
        hex.and_then(|text| text.parse().ok()).ok_or_else(|| {
            Invalid::malformed(self.path, format!("must be 0x and {} hex digits", 2 * N))
        })
    }

    /// A contract wallet's signature, which has no fixed form.
    pub(crate) fn signature(self) -> Result<Bytes, Invalid> {
        let hex = self.value.as_str().filter(|text| text.starts_with("0x"));
        let bytes = hex.and_then(|text| text.parse::<Bytes>().ok());
        bytes
            .filter(|bytes| bytes.len() <= MAX_SIGNATURE_BYTES)
            .ok_or_else(|| Invalid::malformed(self.path, "must be 0x and at most 16 KiB in hex"))
    }

    pub(crate) fn address(self) -> Result<Address, Invalid> {
        let Some(text) = self.value.as_str() else {
            return Err(Invalid::malformed(self.path, "must be a string"));
        };
        mcp3_input::address::parse(text)
            .map_err(|cause| Invalid::malformed(self.path, format!("is not an address: {cause}")))
    }
}

/// The members of an object that have not been read yet.
pub(crate) struct Members {
    path: String,
    map: Map<String, Value>,
}

impl Members {
    pub(crate) fn take(&mut self, key: &str) -> Option<Value> {
        self.map.remove(key)
    }

    pub(crate) fn optional(&mut self, key: &'static str) -> Option<Field> {
        self.take(key).map(|value| Field { path: self.path_to(key), value })
    }

    pub(crate) fn required(&mut self, key: &'static str) -> Result<Field, Invalid> {
        self.optional(key).ok_or_else(|| Invalid::malformed(self.path_to(key), "is missing"))
    }

    fn path_to(&self, key: &str) -> String {
        if self.path == ROOT { key.to_owned() } else { format!("{}.{key}", self.path) }
    }
}

/// `1`, `1.0` and `1e0` are one number to RFC 8785 and to JavaScript, and so they are here.
pub(crate) fn whole_number(value: &Value) -> Option<u64> {
    let double = value.as_f64()?;
    let whole = double as u64;
    (whole as f64 == double && whole <= MAX_SAFE_INTEGER).then_some(whole)
}
