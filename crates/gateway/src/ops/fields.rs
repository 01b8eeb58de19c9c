//! Values that several operations take.

use std::collections::BTreeSet;

use alloy_primitives::Address;
use mcp3_input::label;
use mcp3_mco::{Audience, Scope, Subject};

use crate::{Error, Reason};

/// How many seconds a caller's clock may be ahead.
pub(super) const CLOCK_SKEW: u64 = 60;
const MAX_CLAIM_BYTES: usize = 256;
/// A time in milliseconds is larger, and one in seconds is not for three thousand years.
const MAX_TIME: u64 = 100_000_000_000;

/// The items of a parameter that is repeated, or has commas between them.
pub(super) fn items(texts: &[String]) -> impl Iterator<Item = &str> {
    texts.iter().flat_map(|text| text.split(',')).map(str::trim).filter(|item| !item.is_empty())
}

pub(super) fn parse_scopes(texts: &[String]) -> Result<BTreeSet<Scope>, Error> {
    let scopes: BTreeSet<Scope> = items(texts)
        .map(str::parse)
        .collect::<Result<_, _>>()
        .map_err(|error| Error::new(Reason::UnknownScope, error))?;
    if scopes.is_empty() {
        let known: Vec<_> = Scope::ALL.iter().map(Scope::to_string).collect();
        return Err(Error::new(
            Reason::MissingScopes,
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
        return Err(Error::new(Reason::InvalidParameter, detail));
    }
    Ok(())
}

pub(super) fn parse_audience(text: &str) -> Result<Audience, Error> {
    text.parse().map_err(|error| Error::parameter("audience", error))
}

/// 128 random bits in hex.
pub(super) fn random_id() -> String {
    alloy_primitives::hex::encode(rand::random::<[u8; 16]>())
}

/// The account of an address or a DID.
pub(super) fn account(subject: &str) -> Result<Address, Error> {
    let subject =
        subject.parse::<Subject>().map_err(|error| Error::new(Reason::InvalidSubject, error))?;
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
    Err(Error::new(Reason::InvalidParameter, detail))
}
