//! Whom an MCO, a grant or an API key is for.

use std::{fmt, str::FromStr};

use alloy_primitives::Address;
use mcp3_input::{
    address::{self, AddressError},
    label,
};

const MAX_BYTES: usize = 256;
/// Text of about an address's length that starts with `0x` is taken for one, and a slip in it is refused.
const LIKE_AN_ADDRESS: std::ops::RangeInclusive<usize> = 34..=50;

/// A party that context can be meant for. Letter case does not tell two apart.
///
/// ```
/// use mcp3_mco::Audience;
///
/// assert_eq!("App.Example".parse::<Audience>()?, "app.example".parse()?);
/// assert!(matches!("0x.org".parse()?, Audience::Name(_)));
/// assert!("0x70997970C51812dc3A010C7d01b50e0d17dc79C".parse::<Audience>().is_err());
/// # Ok::<(), mcp3_mco::AudienceError>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Audience {
    /// It proves who it is with this account's signature.
    Account(Address),
    /// It proves who it is with an API key.
    Name(AudienceName),
}

/// An audience's name, as it was spelt.
#[derive(Debug, Clone, Eq)]
pub struct AudienceName(String);

impl PartialEq for AudienceName {
    fn eq(&self, other: &Self) -> bool {
        self.0.eq_ignore_ascii_case(&other.0)
    }
}

/// Why text is no audience.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum AudienceError {
    /// It is empty or too long, or has characters that nobody would see.
    #[error(
        "an audience is 1 to {MAX_BYTES} bytes, with no control or invisible character and no space around it"
    )]
    Unreadable,
    /// It is meant as an address, and is none.
    #[error(transparent)]
    Address(#[from] AddressError),
}

impl Audience {
    /// The audience that stored or signed text names. Unlike parsing, this refuses nothing.
    pub fn new(text: &str) -> Self {
        match address::parse(&text.to_ascii_lowercase()) {
            Ok(account) => Self::Account(account),
            Err(_) => Self::Name(AudienceName(text.into())),
        }
    }

    /// The one spelling of it: an address has its checksum, and a name is in lower case.
    pub fn canonical(&self) -> String {
        match self {
            Self::Account(account) => account.to_string(),
            Self::Name(name) => name.0.to_ascii_lowercase(),
        }
    }
}

impl FromStr for Audience {
    type Err = AudienceError;

    fn from_str(text: &str) -> Result<Self, AudienceError> {
        let is_readable = text.trim() == text && label::escape(text) == text;
        if !(1..=MAX_BYTES).contains(&text.len()) || !is_readable {
            return Err(AudienceError::Unreadable);
        }
        let is_meant_as_address = (text.starts_with("0x") || text.starts_with("0X"))
            && LIKE_AN_ADDRESS.contains(&text.len())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric());
        match is_meant_as_address {
            true => Ok(Self::Account(address::parse(text)?)),
            false => Ok(Self::Name(AudienceName(text.into()))),
        }
    }
}

impl fmt::Display for Audience {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Account(account) => account.fmt(formatter),
            Self::Name(name) => formatter.pad(&name.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn what_parses_is_the_same_audience_in_every_spelling(text in "(0x)?[0-9a-f]{38,41}|(0x)?[a-zA-Z.é ]{0,9}") {
            if let Ok(parsed) = text.parse::<Audience>() {
                for spelling in [text.clone(), text.to_ascii_uppercase(), parsed.canonical(), parsed.to_string()] {
                    prop_assert_eq!(&Audience::new(&spelling), &parsed);
                }
            }
        }
    }
}
