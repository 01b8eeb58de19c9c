//! Judging an MCO.

use mcp3_indexer::unix_now;
use mcp3_mco::{Mco, Policy, Verdict};

use crate::{Caller, Error, Gateway};

impl Gateway {
    /// The verdict on `document` now, trusting this gateway's own signer and the subject's.
    pub fn verify(
        &self,
        caller: &Caller,
        document: &[u8],
        audience: Option<&str>,
        nonce: Option<&str>,
    ) -> Result<Verdict, Error> {
        caller.require_credentials()?;
        let mut policy = Policy::at(unix_now()).trusting([self.signer.address()]);
        if let Some(audience) = audience {
            policy = policy.audience(audience);
        }
        if let Some(nonce) = nonce {
            policy = policy.nonce(nonce);
        }
        let parsed = Mco::parse(document);
        // What is not JSON at all is a bad request. Whatever else is wrong makes a bad MCO.
        if parsed.is_err()
            && let Err(error) = mcp3_input::json::parse(document)
            && !matches!(error, mcp3_input::json::JsonError::Structure(_))
        {
            return Err(Error::invalid("invalid_body", error));
        }
        Ok(parsed.and_then(|mco| mco.verify(&policy)).into())
    }
}
