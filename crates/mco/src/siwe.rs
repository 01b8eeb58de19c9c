//! An MCO as a resource of an [EIP-4361](https://eips.ethereum.org/EIPS/eip-4361) message.

use alloy_primitives::{Address, B256};
use signinwithethereum::{Message, TimeStamp};

use crate::{Invalid, content::Content, verify::CLOCK_SKEW};

/// How the resource that names an MCO starts. The digest follows, in lower case with its `0x`.
pub const RESOURCE_PREFIX: &str = "urn:mcp3:mco:";

const MAX_MESSAGE_BYTES: usize = 8 << 10;

/// Checks that `text` is the subject's message about this very MCO, and is in force `now`.
pub(crate) fn check(text: &str, content: &Content, digest: B256, now: u64) -> Result<(), Invalid> {
    let refuse = |why: String| Err(Invalid::BadMessage(why));
    if text.len() > MAX_MESSAGE_BYTES {
        return refuse("is larger than 8 KiB".into());
    }
    let message: Message = match text.parse() {
        Ok(message) => message,
        Err(error) => {
            let cause = mcp3_input::label::clean(&error.to_string(), 200);
            return refuse(format!("is not an EIP-4361 message: {cause}"));
        }
    };
    let (account, resource) =
        (Address::from(message.address), format!("{RESOURCE_PREFIX}{digest}"));
    let unix = |time: &TimeStamp| u64::try_from(time.as_ref().unix_timestamp()).unwrap_or(0);
    let starts = message.not_before.iter().chain([&message.issued_at]).map(unix).max();

    if account != content.claims.subject.account() {
        refuse(format!("is from {account}, which is not the subject"))
    } else if message.chain_id != content.chain_id {
        refuse(format!("is for chain {}, not {}", message.chain_id, content.chain_id))
    } else if !message.resources.iter().any(|listed| listed.as_str() == resource) {
        refuse(format!("does not list the resource {resource}"))
    } else if starts > Some(now.saturating_add(CLOCK_SKEW)) {
        refuse("is not valid yet".into())
    } else if message.expiration_time.as_ref().is_some_and(|ends| unix(ends) <= now) {
        refuse("has expired".into())
    } else {
        Ok(())
    }
}
