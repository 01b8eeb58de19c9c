//! ENS names and their encodings.

use std::sync::LazyLock;

use alloy_primitives::{B256, keccak256};
use ens_normalize_rs::EnsNameNormalizer;
use mcp3_input::label;

const MAX_BYTES: usize = 255;

static NORMALIZER: LazyLock<EnsNameNormalizer> = LazyLock::new(EnsNameNormalizer::default);

/// A name in the normalised form of ENSIP-15.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EnsName(String);

impl EnsName {
    /// `text`, if it is plainly a normalised name. This is quick.
    pub fn plain(text: &str) -> Option<Self> {
        (text.len() <= MAX_BYTES && is_plain(text)).then(|| Self(text.into()))
    }

    /// The normalised form of `text`, or why it has none. The first name that is not plain loads tables,
    /// which takes a while.
    pub fn normalize(text: &str) -> Result<Self, String> {
        if !(1..=MAX_BYTES).contains(&text.len()) {
            return Err(format!("a name has 1 to {MAX_BYTES} bytes"));
        }
        if let Some(name) = Self::plain(text) {
            return Ok(name);
        }
        // The library is not ours, and a stranger chose the text.
        match std::panic::catch_unwind(|| NORMALIZER.normalize(text)) {
            Ok(Ok(name)) if (1..=MAX_BYTES).contains(&name.len()) => Ok(Self(name)),
            Ok(Err(error)) => Err(label::clean(&error.to_string(), 200)),
            _ => Err("it cannot be normalised".into()),
        }
    }

    /// Its text.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// As DNS writes it, which is how the Universal Resolver takes it.
    pub fn dns_encoded(&self) -> Vec<u8> {
        self.0
            .split('.')
            .flat_map(|label| [&[label.len() as u8], label.as_bytes()].concat())
            .chain([0])
            .collect()
    }
}

/// Lower-case letters and digits are normalised as they stand.
fn is_plain(text: &str) -> bool {
    text.split('.').all(|label| {
        !label.is_empty() && label.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9'))
    })
}

/// ENSIP-1.
pub fn namehash(name: &str) -> B256 {
    name.rsplit('.')
        .fold(B256::ZERO, |parent, label| keccak256([parent, keccak256(label)].concat()))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn the_shortcut_takes_only_what_ensip_15_leaves_alone(text in "[a-cA0-1._-]{1,8}") {
            if is_plain(&text) {
                prop_assert_eq!(NORMALIZER.normalize(&text).ok(), Some(text));
            }
        }

        #[test]
        fn dns_encoding_keeps_every_label(labels in prop::collection::vec("[a-zé💎]{1,20}", 1..4)) {
            let encoded = EnsName(labels.join(".")).dns_encoded();
            let mut rest = &encoded[..];
            for label in labels {
                let length = usize::from(*rest.split_off_first().unwrap());
                prop_assert_eq!(rest.split_off(..length), Some(label.as_bytes()));
            }
            prop_assert_eq!(rest, [0]);
        }
    }
}
