//! A contract's revert data, in words.

use alloy_dyn_abi::ErrorExt;
use alloy_json_abi::Error;
use alloy_primitives::hex;
use alloy_sol_types::{Panic, Revert, SolError};
use mcp3_input::{abi::display, label::clean};

const MAX_REASON: usize = 200;
/// Those of ERC-6093, and of OpenZeppelin's Pausable, Ownable and Governor.
const KNOWN: [&str; 13] = [
    "ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed)",
    "ERC20InsufficientAllowance(address spender, uint256 allowance, uint256 needed)",
    "ERC20InvalidSender(address sender)",
    "ERC20InvalidReceiver(address receiver)",
    "ERC721NonexistentToken(uint256 id)",
    "ERC721IncorrectOwner(address sender, uint256 id, address owner)",
    "ERC721InsufficientApproval(address operator, uint256 id)",
    "ERC1155InsufficientBalance(address sender, uint256 balance, uint256 needed, uint256 id)",
    "EnforcedPause()",
    "OwnableUnauthorizedAccount(address account)",
    "GovernorAlreadyCastVote(address voter)",
    "GovernorNonexistentProposal(uint256 proposal)",
    "GovernorUnexpectedProposalState(uint256 proposal, uint8 state, bytes32 expected)",
];

/// Why a call has reverted, if its data says. The words are the contract's.
pub fn explain_revert(data: &[u8]) -> Option<String> {
    let (selector, _) = data.split_first_chunk::<4>()?;
    let known = || {
        let mut errors = KNOWN.iter().filter_map(|signature| Error::parse(signature).ok());
        let error = errors.find(|error| error.selector() == selector)?;
        let values = error.decode_error(data).ok()?.body;
        let members = error.inputs.iter().zip(&values).map(|(input, value)| {
            format!("{}: {}", input.name, display(value).as_str().unwrap_or_default())
        });
        Some(format!("{}({})", error.name, members.collect::<Vec<_>>().join(", ")))
    };
    let message = Revert::abi_decode(data).map(|revert| clean(&revert.reason, MAX_REASON));
    let panic = Panic::abi_decode(data).map(|panic| panic.to_string());
    let words = message.or(panic).ok().or_else(known);
    Some(words.unwrap_or_else(|| format!("the custom error {}", hex::encode_prefixed(selector))))
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_data_gives_a_short_line(known in 0..KNOWN.len(), rest: Vec<u8>, reason: String) {
            let error = Error::parse(KNOWN[known]).unwrap();
            for data in [[&error.selector()[..], &rest].concat(), Revert::from(reason).abi_encode()] {
                let words = explain_revert(&data).unwrap();
                prop_assert!(words.chars().count() < 400 && !words.contains(char::is_control));
            }
        }
    }
}
