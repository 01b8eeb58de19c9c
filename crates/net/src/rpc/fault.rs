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
    /// What it calls its latest block is too old to speak for the present.
    #[error("is stale: {0}")]
    Stale(String),
    /// What it says cannot be proven, or another node says otherwise.
    #[error("cannot be believed: {0}")]
    Unproven(String),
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
    /// Where Infura gives the cause.
    #[serde(default)]
    details: Value,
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
    "invalid block range params",
    "blockoutofrange",
    "resource not found",
    "header for hash not found",
];
/// The node once had the block, or would serve it to a paying customer.
const PRUNED: &[&str] = &[
    "pruned",
    "archive",
    "history unavailable",
    "historical state",
    "history is not available",
    "earliest available",
    "lowest height",
];
const NO_LOGS: &[&str] =
    &["no logs found", "logs not found", "no records found", "no matching logs"];
const TIMED_OUT: &[&str] = &["timeout", "timed out", "deadline exceeded"];
/// A query was refused for what it would return, and another of the same width may pass.
const TOO_MANY_RESULTS: &[&str] =
    &["response size", "results", "logs matched", "too many logs", "response too", "too big"];
const SPENT_QUOTA: &[&str] =
    &["daily", "monthly", "quota", "reached the free tier", "payment required", "http 402"];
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
        let says = |fragments| mentions(&lower, fragments);
        let message = label::clean(&words, 300);

        if code == 3 || says(REVERTED) {
            let data = data.get("data").unwrap_or(data).as_str().unwrap_or_default();
            Self::Reverted { message, data: data.parse().unwrap_or_default() }
        } else if says(RATE_LIMITED) {
            Self::RateLimited(message)
        } else if says(MISSING) || says(PRUNED) && !says(TOO_MUCH) {
            Self::Missing(message)
        } else if code == 4444 {
            Self::Missing(format!("{message} (pruned)"))
        } else if code == -32614 || says(TOO_MUCH) || says(TIMED_OUT) {
            Self::TooMuch { message, blocks: suggested_blocks(&lower) }
        } else if matches!(code, 402 | 429 | -32005 | -32007 | -32012 | -32016 | -32055) {
            Self::RateLimited(message)
        } else {
            Self::Refused(message)
        }
    }

    /// Whether the node has let go of the block, so that waiting will not bring it.
    pub fn is_pruned(&self) -> bool {
        matches!(self, Self::Missing(words) if mentions(words, PRUNED))
    }

    /// Whether the node, or we, gave up waiting for the query.
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Unreachable(HttpError::Timeout(_)))
            || matches!(self, Self::TooMuch { message, .. } if mentions(message, TIMED_OUT))
    }

    /// Whether the EVM ran out of gas.
    pub fn is_out_of_gas(&self) -> bool {
        matches!(self, Self::Reverted { message, .. } if mentions(message, &["out of gas", "outofgas"]))
    }

    /// Whether a filter named more contracts than the node takes.
    pub fn is_about_addresses(&self) -> bool {
        matches!(self, Self::Refused(words) | Self::TooMuch { message: words, .. }
            if mentions(words, &["addresses"]))
    }

    /// Whether the node does not offer the method at all.
    pub fn is_unknown_method(&self) -> bool {
        matches!(self, Self::Refused(words) if mentions(words, &["method"]))
    }

    /// Whether a filter was refused for naming no contract, which no narrower range would mend.
    pub fn wants_an_address(&self) -> bool {
        matches!(self, Self::Refused(words) if mentions(words, &["address"]))
            && !self.is_about_addresses()
    }

    /// If a query of `asked` blocks was refused for its width alone, the width to try instead.
    pub fn range_limit(&self, asked: u64) -> Option<u64> {
        let Self::TooMuch { message, blocks } = self else { return None };
        let is_about_width = mentions(message, &["range", "blocks"])
            && !mentions(message, TOO_MANY_RESULTS)
            && !self.is_timeout();
        // A limit that is not stated is nearly always 10,000 or a round number below it.
        let guess = [10_000, 5_000, 2_000, 1_000, 500, 100].into_iter().find(|&it| it < asked);
        let limit = blocks.filter(|&blocks| blocks < asked).or(guess).unwrap_or(asked / 2);
        (is_about_width && limit > 0).then_some(limit)
    }

    /// Whether it is how the node says that no log matches.
    pub(super) fn means_no_logs(&self) -> bool {
        matches!(self, Self::Refused(words) if mentions(words, NO_LOGS))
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

/// Whether a rate limit is that of the day or the month, which a short wait does not lift.
pub(super) fn is_spent_quota(words: &str) -> bool {
    mentions(words, SPENT_QUOTA)
}

fn mentions(words: &str, fragments: &[&str]) -> bool {
    let lower = words.to_lowercase();
    fragments.iter().any(|fragment| lower.contains(fragment))
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        let data = if refusal.data.is_null() { &refusal.details } else { &refusal.data };
        Self::classify(refusal.code, &refusal.message, data)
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
