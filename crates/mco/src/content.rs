//! Everything that a signature covers, and the rules that hold whoever signs it.

use std::cmp::Ordering;

use alloy_primitives::{B256, ChainId};
use mcp3_input::json::{self, MAX_DEPTH};
use serde_json::Value;

use crate::{Claims, Invalid, VERSION};

/// Above this, a JavaScript verifier would hash a different integer from the one in the document.
const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// The document and its `context` take two levels.
const MAX_BODY_DEPTH: usize = MAX_DEPTH - 2;

#[derive(Debug, Clone)]
pub(crate) struct Content {
    pub(crate) chain_id: ChainId,
    pub(crate) claims: Claims,
    /// In signed order.
    pub(crate) entries: Vec<Entry>,
}

impl Content {
    /// The sections that are not withheld.
    pub(crate) fn sections(&self) -> impl Iterator<Item = &Section> {
        self.entries.iter().filter_map(Entry::section)
    }

    pub(crate) fn check_claims(&self) -> Result<(), Invalid> {
        let Claims { ref version, ref subject, timestamp, expires, .. } = self.claims;
        check_version(version)?;
        for (path, number) in [
            ("proof.domain.chainId", self.chain_id),
            ("proof.claims.timestamp", timestamp),
            ("proof.claims.expires", expires),
        ] {
            if number > MAX_SAFE_INTEGER {
                return Err(Invalid::malformed(path, "must be below 2^53"));
            }
        }
        if let Some(subject) = subject.chain_id().filter(|&id| id != self.chain_id) {
            return Err(Invalid::ChainMismatch { subject, domain: self.chain_id });
        }
        if expires < timestamp {
            return Err(Invalid::ExpiresBeforeTimestamp { timestamp, expires });
        }
        Ok(())
    }
}

pub(crate) fn check_version(version: &str) -> Result<(), Invalid> {
    if version == VERSION { Ok(()) } else { Err(Invalid::UnsupportedVersion(version.to_owned())) }
}

#[derive(Debug, Clone)]
pub(crate) enum Entry {
    Disclosed(Section),
    /// The EIP-712 struct hash of a section that the holder left out.
    Withheld(B256),
}

impl Entry {
    pub(crate) fn section(&self) -> Option<&Section> {
        match self {
            Self::Disclosed(section) => Some(section),
            Self::Withheld(_) => None,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Section {
    pub(crate) name: String,
    pub(crate) schema: String,
    pub(crate) salt: B256,
    pub(crate) body: Value,
    /// `body` in RFC 8785 form, which is what gets signed.
    pub(crate) canonical: String,
}

impl Section {
    pub(crate) fn new(
        name: String,
        schema: String,
        salt: B256,
        body: Value,
    ) -> Result<Self, Invalid> {
        let canonical = check_body(&body, MAX_BODY_DEPTH)
            .and_then(|()| serde_json_canonicalizer::to_string(&body).map_err(|e| e.to_string()));
        match canonical {
            Ok(canonical) => Ok(Self { name, schema, salt, body, canonical }),
            Err(problem) => Err(Invalid::BadSection { name, problem }),
        }
    }
}

/// By UTF-16 code units, as RFC 8785 sorts keys and JavaScript sorts strings.
pub(crate) fn name_order(left: &str, right: &str) -> Ordering {
    left.encode_utf16().cmp(right.encode_utf16())
}

/// Holds a value built in memory to the limits that [`json::parse_exact`] sets on text.
fn check_body(value: &Value, levels_left: usize) -> Result<(), String> {
    match value {
        Value::Array(_) | Value::Object(_) if levels_left == 0 => {
            Err(format!("it is nested more than {MAX_BODY_DEPTH} deep"))
        }
        Value::Array(items) => items.iter().try_for_each(|item| check_body(item, levels_left - 1)),
        Value::Object(map) => map.values().try_for_each(|item| check_body(item, levels_left - 1)),
        Value::Number(number)
            if number.as_f64().is_none_or(|double| double.abs() > MAX_SAFE_INTEGER as f64) =>
        {
            json::parse_exact(number.to_string().as_bytes()).map(drop).map_err(|e| e.to_string())
        }
        _ => Ok(()),
    }
}
