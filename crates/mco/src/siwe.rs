//! An MCO as a resource of an [EIP-4361](https://eips.ethereum.org/EIPS/eip-4361) message.

use alloy_primitives::B256;

use crate::{Invalid, SignIn, SignInError, content::Content};

/// How the resource that names an MCO starts. The digest follows, in lower case with its `0x`.
pub const RESOURCE_PREFIX: &str = "urn:mcp3:mco:";

/// Checks that `text` is the subject's message about this very MCO, and is in force `now`.
pub(crate) fn check(text: &str, content: &Content, digest: B256, now: u64) -> Result<(), Invalid> {
    let refuse = |why: String| Err(Invalid::BadMessage(why));
    let faulty = |error: SignInError| Invalid::BadMessage(error.to_string());
    let message = SignIn::parse(text).map_err(faulty)?;
    let resource = format!("{RESOURCE_PREFIX}{digest}");
    if message.account != content.claims.subject.account() {
        refuse(format!("is from {}, which is not the subject", message.account))
    } else if message.chain_id != content.chain_id {
        refuse(format!("is for chain {}, not {}", message.chain_id, content.chain_id))
    } else if !message.resources.contains(&resource) {
        refuse(format!("does not list the resource {resource}"))
    } else {
        message.check_time(now).map_err(faulty)
    }
}
