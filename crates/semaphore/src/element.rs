//! Numbers, as Semaphore writes them.

use std::{fmt, str::FromStr};

use alloy_primitives::{B256, U256};
use ark_bn254::Fr;
use ark_ff::{BigInt, PrimeField};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A commitment, a root or a nullifier: a number below the order of BN254's scalar field.
///
/// A larger number is refused rather than reduced, or one nullifier would have several spellings.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Element(pub(crate) Fr);

/// The text or number is not an [`Element`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("must be a decimal number below the order of the BN254 scalar field")]
#[non_exhaustive]
pub struct ElementError;

impl Element {
    /// The element that stands for no member.
    pub const ZERO: Self = Self(<Fr as ark_ff::AdditiveGroup>::ZERO);
}

pub(crate) fn decimal(text: &str) -> Option<U256> {
    let digits = (1..=78).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit());
    U256::from_str_radix(text, 10).ok().filter(|_| digits)
}

pub(crate) fn in_field<F: PrimeField<BigInt = BigInt<4>>>(number: U256) -> Option<F> {
    F::from_bigint(BigInt(number.into_limbs()))
}

impl FromStr for Element {
    type Err = ElementError;

    fn from_str(text: &str) -> Result<Self, ElementError> {
        decimal(text).and_then(in_field).map(Self).ok_or(ElementError)
    }
}

impl TryFrom<B256> for Element {
    type Error = ElementError;

    fn try_from(word: B256) -> Result<Self, ElementError> {
        in_field(word.into()).map(Self).ok_or(ElementError)
    }
}

impl From<Element> for B256 {
    fn from(element: Element) -> Self {
        U256::from_limbs(element.0.into_bigint().0).into()
    }
}

impl fmt::Display for Element {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        U256::from_limbs(self.0.into_bigint().0).fmt(formatter)
    }
}

impl Serialize for Element {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for Element {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn a_number_is_read_only_below_the_order_and_comes_back_the_same(word in any::<[u8; 32]>()) {
            let number = U256::from_be_bytes(word);
            let read = number.to_string().parse::<Element>();
            prop_assert_eq!(read.is_ok(), number < U256::from_limbs(Fr::MODULUS.0));
            prop_assert_eq!(read, B256::new(word).try_into());
            if let Ok(element) = read {
                prop_assert_eq!((element.to_string(), B256::from(element)), (number.to_string(), word.into()));
            }
        }

        #[test]
        fn only_digits_are_read(text in "[0-9]{0,3}[-+_ xa-f.][0-9]{0,3}|") {
            prop_assert!(text.parse::<Element>().is_err());
        }
    }
}
