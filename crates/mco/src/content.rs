//! Everything that a signature covers, and the rules that hold whoever signs it.

use std::cmp::Ordering;

use alloy_primitives::{B256, ChainId};
use serde_json::Value;

use crate::{Body, Claims, Invalid, VERSION};

/// Above this, a JavaScript verifier would hash a different integer from the one in the document.
pub(crate) const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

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
    pub(crate) body: Body,
}

impl Section {
    pub(crate) fn new(
        name: String,
        schema: String,
        salt: B256,
        body: Value,
    ) -> Result<Self, Invalid> {
        match Body::new(body) {
            Ok(body) => Ok(Self { name, schema, salt, body }),
            Err(problem) => Err(Invalid::BadSection { name, problem }),
        }
    }
}

/// By UTF-16 code units, as RFC 8785 sorts keys and JavaScript sorts strings.
pub(crate) fn name_order(left: &str, right: &str) -> Ordering {
    left.encode_utf16().cmp(right.encode_utf16())
}
