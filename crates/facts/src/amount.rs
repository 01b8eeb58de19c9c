//! Amounts, as sections write them.

use std::{cmp::Ordering, fmt};

use alloy_primitives::U256;
use mcp3_input::schema::UintText;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

/// A whole number of up to 256 bits. In JSON it is a decimal string, since a double would round it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, JsonSchema)]
#[schemars(with = "UintText", inline)]
pub struct Uint(pub U256);

impl Uint {
    /// It divided by ten to the power of `decimals`, with no rounding and no trailing zeros.
    pub fn in_units(self, decimals: u8) -> String {
        let decimals = usize::from(decimals);
        let digits = format!("{:0>width$}", self.0.to_string(), width = decimals + 1);
        let (whole, fraction) = digits.split_at(digits.len() - decimals);
        match fraction.trim_end_matches('0') {
            "" => whole.into(),
            fraction => format!("{whole}.{fraction}"),
        }
    }
}

impl fmt::Display for Uint {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl Serialize for Uint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Uint {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let is_digits = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        match U256::from_str_radix(&text, 10) {
            Ok(number) if is_digits => Ok(Self(number)),
            _ => Err(D::Error::custom("expected a whole number below 2^256, in decimal digits")),
        }
    }
}

/// An exact amount of whole tokens, written without needless zeros. Amounts compare by their value.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Decimal(String);

impl Decimal {
    /// More than any balance has.
    const MAX_CHARACTERS: usize = 340;

    /// Digits with at most one point between them. `None` for any other text.
    pub fn parse(text: &str) -> Option<Self> {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, "0"));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
        if !is_digits(whole) || !is_digits(fraction) || text.len() > Self::MAX_CHARACTERS {
            return None;
        }
        let whole = Some(whole.trim_start_matches('0')).filter(|it| !it.is_empty()).unwrap_or("0");
        Some(Self(match fraction.trim_end_matches('0') {
            "" => whole.into(),
            fraction => format!("{whole}.{fraction}"),
        }))
    }

    /// `base_units` of a token with `decimals`.
    pub fn of(base_units: U256, decimals: u8) -> Self {
        Self(Uint(base_units).in_units(decimals))
    }

    fn sort_key(&self) -> (usize, &str, &str) {
        let (whole, fraction) = self.0.split_once('.').unwrap_or((&self.0, ""));
        (whole.len(), whole, fraction)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sort_key().cmp(&other.sort_key())
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// Voting power in whole votes, rounded to a double: the one amount that the format makes a number.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Votes(pub f64);

impl Votes {
    pub(crate) fn of(raw: Uint, decimals: u8) -> Self {
        Self(raw.in_units(decimals).parse().unwrap_or_default())
    }
}

impl Serialize for Votes {
    /// A whole number has no `.0`, so that a typed language can read it as an integer.
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let whole = self.0 as u32;
        if f64::from(whole) == self.0 {
            serializer.serialize_u32(whole)
        } else {
            serializer.serialize_f64(self.0)
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};
    use serde_json::json;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_digit_is_lost(bytes in any::<[u8; 32]>(), shift in 0..=256usize, decimals in any::<u8>()) {
            let raw = Uint(U256::from_be_bytes(bytes) >> shift);
            let text = raw.in_units(decimals);
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            prop_assert!(!fraction.ends_with('0') && (whole == "0" || !whole.starts_with('0')));
            let scaled = format!("{whole}{fraction:0<width$}", width = decimals.into());
            prop_assert_eq!(Uint::deserialize(json!(scaled)).ok(), Some(raw));
            prop_assert_eq!(Uint::deserialize(json!(raw)).ok(), Some(raw));
        }

        #[test]
        fn amounts_compare_as_their_base_units_do(a in 0..3000u64, b in 0..3000u64, scale in 0..4u8, more in 0..20u8) {
            let finer = U256::from(b) * U256::from(10).pow(U256::from(more));
            let padded = format!("00{}", Uint(U256::from(a)).in_units(scale));
            let left = Decimal::parse(&padded).expect("it is digits");
            prop_assert_eq!(left.cmp(&Decimal::of(finer, scale + more)), a.cmp(&b));
        }

        #[test]
        fn only_digits_are_a_number(text in "[0-9]{0,3}[-_x. a][0-9]{0,3}|") {
            prop_assert!(Uint::deserialize(json!(text)).is_err());
        }
    }
}
