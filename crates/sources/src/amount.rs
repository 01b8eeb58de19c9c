//! Amounts and dates, as sections write them.

use alloy_primitives::U256;

/// `raw` divided by ten to the power of `decimals`, with no rounding and no trailing zeros.
pub(crate) fn decimal(raw: U256, decimals: u8) -> String {
    let decimals = usize::from(decimals);
    let digits = format!("{:0>width$}", raw.to_string(), width = decimals + 1);
    let (whole, fraction) = digits.split_at(digits.len() - decimals);
    match fraction.trim_end_matches('0') {
        "" => whole.into(),
        fraction => format!("{whole}.{fraction}"),
    }
}

/// The nearest double to [`decimal`], for the one field that the format makes a JSON number.
pub(crate) fn approximate(raw: U256, decimals: u8) -> serde_json::Value {
    let text = decimal(raw, decimals);
    match text.parse::<u32>() {
        Ok(whole) => whole.into(),
        Err(_) => text.parse::<f64>().ok().into(),
    }
}

/// The UTC day of a Unix time, as `YYYY-MM-DD`.
pub(crate) fn date(unix: u64) -> Option<String> {
    Some(time::OffsetDateTime::from_unix_timestamp(unix.try_into().ok()?).ok()?.date().to_string())
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn no_digit_is_lost(bytes in any::<[u8; 32]>(), shift in 0..=256usize, decimals in any::<u8>()) {
            let raw = U256::from_be_bytes(bytes) >> shift;
            let text = decimal(raw, decimals);
            let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
            prop_assert!(!fraction.ends_with('0') && (whole == "0" || !whole.starts_with('0')));
            let scaled = format!("{whole}{fraction:0<width$}", width = decimals.into());
            prop_assert_eq!(U256::from_str_radix(&scaled, 10).unwrap(), raw);
        }
    }
}
