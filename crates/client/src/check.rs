//! Asking whether a wallet meets a rule.

use alloy_primitives::Bytes;
use mcp3_facts::{Answer, Rule, RuleError};
use mcp3_mco::{Mco, Pass, PassTarget};
use serde::{Deserialize, Deserializer, Serialize, de::Error as _};
use serde_json::{Value, json};

use crate::{Client, Result};

/// What to ask about whom.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct CheckQuery {
    /// An address, a DID or an ENS name.
    pub subject: String,
    /// What it must meet.
    pub rule: Rule,
    /// Whom the MCO is for.
    pub audience: Option<String>,
    /// The verifier's challenge.
    pub nonce: Option<String>,
    /// The contract for which a yes also gives a pass.
    pub pass: Option<PassTarget>,
    pub(crate) sign_in: Option<SignedMessage>,
    /// Whether to ask for the witness of the answer, which reveals the balances that it rests on.
    #[cfg(feature = "witness")]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub witness: bool,
}

#[derive(Debug, Clone, Serialize)]
pub(crate) struct SignedMessage {
    pub(crate) message: String,
    pub(crate) signature: Bytes,
}

impl CheckQuery {
    /// With no audience, nonce or pass.
    pub fn new(subject: &str, rule: Rule) -> Self {
        Self {
            subject: subject.into(),
            rule,
            audience: None,
            nonce: None,
            pass: None,
            sign_in: None,
            #[cfg(feature = "witness")]
            witness: false,
        }
    }
}

/// A gateway's reply to a check.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Checked {
    /// A copy of what the MCO says. Only the MCO is signed.
    pub answer: Answer,
    /// Its one section is `check`.
    #[serde(deserialize_with = "mco")]
    pub mco: Mco,
    /// For the contract that was named, if the answer is yes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pass: Option<Pass>,
    /// If the answer is unknown, the leaves that could not be read.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unknown: Vec<RuleError>,
    /// If it was asked for.
    #[cfg(feature = "witness")]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub witness: Option<mcp3_witness::Witness>,
}

fn mco<'de, D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Mco, D::Error> {
    Mco::from_value(Value::deserialize(deserializer)?).map_err(D::Error::custom)
}

impl Client {
    /// An answer that nobody has verified yet: see [`Required::check`](crate::Required::check).
    pub async fn check(&self, query: &CheckQuery) -> Result<Checked> {
        let reply = self.post(&["v1", "check"], &json!(query)).await?;
        serde_json::from_value(reply).map_err(|error| self.strange(error))
    }
}
