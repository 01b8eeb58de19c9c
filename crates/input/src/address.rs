//! Ethereum addresses as people type them.

use alloy_primitives::Address;
use serde::Serializer;

use crate::label::quote;

/// Why text is not an address.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AddressError {
    /// It does not start with `0x`.
    #[error("an address starts with 0x")]
    NoPrefix,
    /// It holds something other than hex digits.
    #[error("the address contains {}, which is not a hex digit", quote(&.0.to_string()))]
    NotHex(char),
    /// It is too short or too long.
    #[error("an address has 40 hex digits, and this one has {0}")]
    Length(usize),
    /// Its mixed letter case is not its checksum.
    #[error("the address does not match its EIP-55 checksum, so it probably has a typo")]
    Checksum,
}

/// As EIP-55 intends, an address in one letter case has no checksum and a mixed one must match.
pub fn parse(text: &str) -> Result<Address, AddressError> {
    let digits =
        text.strip_prefix("0x").or(text.strip_prefix("0X")).ok_or(AddressError::NoPrefix)?;
    if let Some(other) = digits.chars().find(|c| !c.is_ascii_hexdigit()) {
        return Err(AddressError::NotHex(other));
    }
    let address: Address = digits.parse().map_err(|_| AddressError::Length(digits.len()))?;
    let mixed = digits.contains(char::is_lowercase) && digits.contains(char::is_uppercase);
    if mixed && !address.to_checksum_buffer(None).as_str().ends_with(digits) {
        return Err(AddressError::Checksum);
    }
    Ok(address)
}

/// For `#[serde(serialize_with)]`: alloy's own `Serialize` writes lower case.
pub fn checksummed<S: Serializer>(address: &Address, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(address.to_checksum_buffer(None).as_str())
}

/// [`checksummed`] for an address that may be absent.
pub fn optionally_checksummed<S: Serializer>(
    address: &Option<Address>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    match address {
        Some(address) => checksummed(address, serializer),
        None => serializer.serialize_none(),
    }
}

/// [`checksummed`] for a list.
pub fn each_checksummed<S: Serializer>(
    addresses: &[Address],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(addresses.iter().map(Address::to_string))
}

/// Reads an address as [`parse`] does, for serde's `deserialize_with`.
pub fn deserialize<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Address, D::Error> {
    let text: String = serde::Deserialize::deserialize(deserializer)?;
    parse(&text).map_err(serde::de::Error::custom)
}
