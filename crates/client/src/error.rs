//! Why a call failed.

use std::time::Duration;

use mcp3_net::HttpError;

/// Why a call failed. It never holds a key or a token.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Error {
    /// The gateway said no.
    #[error("{detail}")]
    Refused { status: u16, code: String, detail: String, retry_after: Option<Duration> },
    /// It did not answer.
    #[error("cannot reach the gateway at {gateway}: {cause}")]
    Unreachable { gateway: String, cause: HttpError },
    /// Its answer has the wrong form.
    #[error("{gateway} does not answer as a gateway: {how}")]
    NotAGateway { gateway: String, how: String },
    /// What it sent is not what the hash on chain fixes.
    #[error("the schema's content does not match its URI: {0}")]
    Integrity(String),
    /// The wallet would not sign, or is not the subject's.
    #[error("cannot sign: {0}")]
    Signing(String),
}

impl Error {
    /// The gateway's stable code, when it has refused.
    pub fn code(&self) -> Option<&str> {
        if let Self::Refused { code, .. } = self { Some(code) } else { None }
    }
}

impl From<alloy_signer::Error> for Error {
    fn from(error: alloy_signer::Error) -> Self {
        Self::Signing(error.to_string())
    }
}
