//! Values that several operations take.

use std::collections::BTreeSet;

use alloy_primitives::Address;
use mcp3_input::label;
use mcp3_mco::{Scope, Subject};
use serde::{Deserialize, Deserializer, de};

use crate::Error;

/// How many seconds a caller's clock may be ahead.
pub(super) const CLOCK_SKEW: u64 = 60;
const MAX_CLAIM_BYTES: usize = 256;
/// A time in milliseconds is larger, and one in seconds is not for three thousand years.
const MAX_TIME: u64 = 100_000_000_000;

pub(super) fn parse_scopes(items: &[String]) -> Result<BTreeSet<Scope>, Error> {
    let names = items
        .iter()
        .flat_map(|item| item.split(','))
        .map(str::trim)
        .filter(|name| !name.is_empty());
    let scopes: BTreeSet<Scope> = names
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map_err(|error| Error::invalid("unknown_scope", error))?;
    if scopes.is_empty() {
        let known: Vec<_> = Scope::ALL.iter().map(Scope::to_string).collect();
        return Err(Error::invalid(
            "missing_scopes",
            format!("`scopes` is missing; choose from {}", known.join(", ")),
        ));
    }
    Ok(scopes)
}

/// The caller's own words end up under the gateway's signature, so they stay short and visible.
pub(super) fn check_claim(name: &str, text: &str) -> Result<(), Error> {
    if text.len() > MAX_CLAIM_BYTES || label::escape(text) != text {
        let detail = format!(
            "`{name}` must be at most {MAX_CLAIM_BYTES} bytes, with no control or invisible character"
        );
        return Err(Error::invalid("invalid_parameter", detail));
    }
    Ok(())
}

/// 128 random bits in hex.
pub(super) fn random_id() -> String {
    alloy_primitives::hex::encode(rand::random::<[u8; 16]>())
}

/// The account of an address or a DID.
pub(super) fn account(subject: &str) -> Result<Address, Error> {
    let subject =
        subject.parse::<Subject>().map_err(|error| Error::invalid("invalid_subject", error))?;
    Ok(subject.account())
}

pub(super) fn names(scopes: &BTreeSet<Scope>) -> Vec<String> {
    scopes.iter().map(Scope::to_string).collect()
}

pub(super) fn check_expiry(expires: u64, now: u64) -> Result<(), Error> {
    if (now..MAX_TIME).contains(&expires) {
        return Ok(());
    }
    let detail = format!(
        "`expires` must be a future time in Unix seconds, below {MAX_TIME}; the gateway's time is {now}"
    );
    Err(Error::invalid("invalid_parameter", detail))
}

pub(super) fn address<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Address, D::Error> {
    mcp3_input::address::parse(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}
