//! Telling a resolver that has no record from one that cannot answer.

use alloy_sol_types::{SolError, sol};

sol! {
    error ResolverNotFound(bytes name);
    error ResolverNotContract(bytes name, address resolver);
    error UnsupportedResolverProfile(bytes4 selector);
    error ReverseAddressMismatch(string primary, bytes primaryAddress);
    error UnreachableName(bytes name);
    error ResolverError(bytes errorData);
}

const NO_RECORD: [[u8; 4]; 5] = [
    ResolverNotFound::SELECTOR,
    ResolverNotContract::SELECTOR,
    UnsupportedResolverProfile::SELECTOR,
    ReverseAddressMismatch::SELECTOR,
    UnreachableName::SELECTOR,
];

/// Passes if a resolver's `revert` says that there is no record. Any other, such as a gateway's error
/// or a rollup's proof that is too old, leaves the record unknown.
pub fn require_no_record(revert: &[u8]) -> Result<(), String> {
    // The Universal Resolver wraps what the name's own resolver reverted with.
    let inner = ResolverError::abi_decode(revert).map(|error| error.errorData);
    let cause = inner.as_ref().map_or(revert, |data| &data[..]);
    // A resolver without the function reverts with nothing.
    let lacks_function = inner.is_ok() && cause.is_empty();
    if lacks_function || NO_RECORD.iter().any(|selector| cause.starts_with(selector)) {
        return Ok(());
    }
    let selector = alloy_primitives::hex::encode_prefixed(&cause[..cause.len().min(4)]);
    Err(format!("the resolver reverted with {selector}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    sol! {
        error CommitTooOld(uint256 latest, uint256 got, uint256 window);
    }

    fn wrapped(cause: Vec<u8>) -> Vec<u8> {
        ResolverError { errorData: cause.into() }.abi_encode()
    }

    #[test]
    fn a_stale_proof_leaves_the_name_unknown() {
        let [latest, got, window] = [9, 1, 2].map(alloy_primitives::U256::from);
        let stale = CommitTooOld { latest, got, window }.abi_encode();
        assert!(require_no_record(&stale).is_err());
        assert!(require_no_record(&wrapped(stale)).is_err());
    }

    #[test]
    fn a_name_that_its_resolver_does_not_know_has_no_record() {
        let unreachable = UnreachableName { name: Default::default() }.abi_encode();
        assert!(require_no_record(&wrapped(unreachable)).is_ok());
    }
}
