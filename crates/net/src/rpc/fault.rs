//! What a node's refusal means. Providers agree on neither codes nor words, so both are read.

use std::time::Duration;

use alloy_primitives::Bytes;
use mcp3_input::label;
use serde::Deserialize;
use serde_json::Value;

use crate::HttpError;

/// A failed call, and the node that failed it.
#[derive(Debug, Clone, thiserror::Error)]
#[error("the node at {node} {fault}")]
#[non_exhaustive]
pub struct RpcError {
    /// The node's origin, without the path that may hold an API key.
    pub node: String,
    /// What went wrong.
    pub fault: Fault,
}

/// The ways in which a call fails, grouped by what the caller can do about them.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// No complete HTTP reply came.
    #[error("cannot be reached: {0}")]
    Unreachable(HttpError),
    /// The reply is not what the method returns.
    #[error("gave an answer that cannot be read: {0}")]
    Malformed(String),
    /// It serves another chain.
    #[error("serves chain {actual}, not chain {expected}")]
    WrongChain {
        /// The configured chain, or that of the other nodes.
        expected: u64,
        /// The node's.
        actual: u64,
    },
    /// Too many requests, or the quota is spent.
    #[error("is limiting our requests: {0}")]
    RateLimited(String),
    /// The query covers too many blocks or logs.
    #[error("wants a smaller query: {message}")]
    TooMuch {
        /// The node's words.
        message: String,
        /// How many blocks it suggests. Hints can be wrong.
        blocks: Option<u64>,
    },
    /// The node has not reached the block, is on another fork, or has pruned it.
    #[error("lacks the block or its state: {0}")]
    Missing(String),
    /// The EVM ran the call, and it reverted or halted.
    #[error("reports that the call failed: {message}")]
    Reverted {
        /// The node's words.
        message: String,
        /// The revert data, if any.
        data: Bytes,
    },
    /// Any other refusal.
    #[error("refused the call: {0}")]
    Refused(String),
}

/// A JSON-RPC error object.
#[derive(Debug, Deserialize)]
pub(super) struct Refusal {
    #[serde(default)]
    code: i64,
    #[serde(default)]
    message: String,
    #[serde(default)]
    data: Value,
}

const REVERTED: &[&str] = &[
    "revert",
    "out of gas",
    "outofgas",
    "invalid opcode",
    "invalidfeopcode",
    "invalid jump",
    "evm error",
    "vm execution error",
    "stack underflow",
];
const MISSING: &[&str] = &[
    "header not found",
    "unknown block",
    "block not found",
    "missing trie node",
    "no state available",
    "beyond current head",
    "could not be found",
    "pruned",
    "invalid block range params",
    "historical state",
    "blockoutofrange",
    "resource not found",
    "header for hash not found",
];
const TOO_MUCH: &[&str] = &[
    "block range",
    "range limit",
    "response size",
    "returned more than",
    "exceeds limit",
    "limited to a",
    "max range",
    "max results",
    "too many logs",
    "too many blocks",
    "too large",
    "too big",
    "ranges over",
    "blocks are not supported",
    "at most",
    "number of requested blocks",
];
const RATE_LIMITED: &[&str] = &[
    "rate limit",
    "rate exceeded",
    "too many requests",
    "request limit",
    "credits limited",
    "capacity limit",
    "reached the free tier",
    "request count exceeded",
    "compute units",
];

impl Fault {
    /// Reads a refusal. The words go before the codes because -32005 means both "too many logs" and
    /// "slow down".
    pub fn classify(code: i64, message: &str, data: &Value) -> Self {
        let words = match data {
            Value::Null => message.to_owned(),
            Value::String(data) if data.starts_with("0x") => message.to_owned(),
            data => format!("{message} {data}"),
        };
        let lower = words.to_lowercase();
        let says = |fragments: &[&str]| fragments.iter().any(|fragment| lower.contains(fragment));
        let message = label::clean(&words, 300);

        if code == 3 || says(REVERTED) {
            let data = data.get("data").unwrap_or(data).as_str().unwrap_or_default();
            Self::Reverted { message, data: data.parse().unwrap_or_default() }
        } else if says(RATE_LIMITED) {
            Self::RateLimited(message)
        } else if code == 4444 || says(MISSING) {
            Self::Missing(message)
        } else if code == -32614 || says(TOO_MUCH) {
            Self::TooMuch { message, blocks: suggested_blocks(&lower) }
        } else if matches!(code, 429 | -32005 | -32007 | -32012 | -32016 | -32055) {
            Self::RateLimited(message)
        } else {
            Self::Refused(message)
        }
    }

    /// How long a node that failed this way should be left alone, if the fault is the node's.
    pub(super) fn rest(&self, failures: u32) -> Option<Duration> {
        let first = match self {
            Self::Unreachable(HttpError::TooLarge(_)) => return None,
            Self::Unreachable(_) | Self::Malformed(_) | Self::WrongChain { .. } => 2_000,
            Self::RateLimited(_) => 250,
            _ => return None,
        };
        Some(crate::backoff(Duration::from_millis(first), Duration::from_secs(30), failures))
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        Self::classify(refusal.code, &refusal.message, &refusal.data)
    }
}

/// The width of a suggested range (`[0xa, 0xb]`, `range 10-11`), or else a stated limit on blocks.
fn suggested_blocks(lower: &str) -> Option<u64> {
    let numbers_after = |marker: &str| -> Vec<u64> {
        let rest = lower.split_once(marker).map(|(_, rest)| rest).unwrap_or_default();
        rest.replace(",0", "0")
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty())
            .map_while(|word| match word.strip_prefix("0x") {
                Some(hex) => u64::from_str_radix(hex, 16).ok(),
                None => word.parse().ok(),
            })
            .collect()
    };
    for marker in ["[", "retry with the range"] {
        if let [from, to, ..] = numbers_after(marker)[..] {
            return to.checked_sub(from)?.checked_add(1);
        }
    }
    let limits = [
        "up to a",
        "limited to a",
        "max range",
        "block range",
        "exceeds limit of",
        "maximum is set to",
        "ranges over",
        "at most",
    ];
    if lower.contains("logs matched") {
        return None;
    }
    limits.iter().find_map(|marker| numbers_after(marker).first().copied()).filter(|&n| n > 0)
}
