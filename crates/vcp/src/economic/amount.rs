//! Exact decimals.

use std::{borrow::Cow, fmt, ops, str::FromStr};

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;

const DECIMALS: i64 = 18;
const EXPECTED: &str = "expected an amount of 0 or more, with at most 40 digits and 18 decimals, such as 14.5 or \"14.50\"";

/// A decimal of 0 or more. JSON may give it as a number or a string, and it is written as a string.
///
/// A number has been a double on the way, so parse its JSON with
/// [`parse_exact`](mcp3_input::json::parse_exact).
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "Value")]
pub struct Amount(BigDecimal);

impl Amount {
    /// `count` hundredths.
    pub(super) fn percent(count: u32) -> Self {
        Self(BigDecimal::new(count.into(), 2))
    }

    pub(super) fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// The nearest number of hundredths.
    pub(super) fn to_percent(&self) -> u32 {
        (&self.0 * BigDecimal::from(100)).round(0).to_u32().unwrap_or(u32::MAX)
    }

    /// As people write it: `$14.00`, `0.125 ETH`.
    pub(super) fn money(&self, currency: &str) -> String {
        let short = self.0.normalized();
        let digits = short.with_scale(short.fractional_digit_count().max(2)).to_plain_string();
        if currency == "USD" { format!("${digits}") } else { format!("{digits} {currency}") }
    }
}

impl From<usize> for Amount {
    fn from(count: usize) -> Self {
        Self((count as u64).into())
    }
}

impl FromStr for Amount {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (whole, decimals) = text.split_once('.').unwrap_or((text, "0"));
        let digits = |part: &str, most| {
            (1..=most).contains(&part.len()) && part.bytes().all(|it| it.is_ascii_digit())
        };
        let fits = digits(whole, 40) && digits(decimals, DECIMALS as usize);
        fits.then(|| text.parse().ok()).flatten().map(Self).ok_or(EXPECTED)
    }
}

impl TryFrom<Value> for Amount {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        match value {
            Value::String(text) => text.parse(),
            // Rust writes a double with its shortest digits, and never with an exponent.
            Value::Number(number) if number.is_f64() => {
                number.as_f64().unwrap_or(-1.0).to_string().parse()
            }
            other => other.to_string().parse(),
        }
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.normalized().to_plain_string())
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl JsonSchema for Amount {
    fn schema_name() -> Cow<'static, str> {
        "Amount".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({
            "description": "An exact decimal. Use a string for more than 15 digits.",
            "type": ["number", "string"],
            "minimum": 0,
            "pattern": r"^[0-9]{1,40}(\.[0-9]{1,18})?$",
        })
    }
}

impl ops::Add for &Amount {
    type Output = Amount;

    fn add(self, other: Self) -> Amount {
        Amount(&self.0 + &other.0)
    }
}

/// It stops at 0.
impl ops::Sub for &Amount {
    type Output = Amount;

    fn sub(self, other: Self) -> Amount {
        Amount((&self.0 - &other.0).max(BigDecimal::zero()))
    }
}

/// It rounds down to 18 decimals.
impl ops::Mul for &Amount {
    type Output = Amount;

    fn mul(self, other: Self) -> Amount {
        Amount((&self.0 * &other.0).with_scale_round(DECIMALS, RoundingMode::Down))
    }
}

impl<'a> std::iter::Sum<&'a Self> for Amount {
    fn sum<I: Iterator<Item = &'a Self>>(amounts: I) -> Self {
        Self(amounts.map(|amount| &amount.0).sum())
    }
}
