// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {PassVerifier} from "../PassVerifier.sol";

/// @notice An example: each account that meets a rule, on any chain, may claim once.
/// @dev Give every leaf of the rule a `block`. Otherwise one holding can be passed from wallet to
/// wallet, and claim in each.
contract ClaimOnce {
    using PassVerifier for PassVerifier.Pass;

    /// @notice The signer of the gateway whose word is taken.
    address public immutable GATEWAY;
    /// @notice The hash of the rule.
    bytes32 public immutable RULE;

    mapping(address account => bool) public hasClaimed;

    event Claimed(address indexed account);

    error AlreadyClaimed();

    constructor(address gateway, bytes32 rule) {
        GATEWAY = gateway;
        RULE = rule;
    }

    function claim(PassVerifier.Pass calldata pass) external {
        pass.verify(GATEWAY, msg.sender, RULE);
        if (hasClaimed[msg.sender]) revert AlreadyClaimed();
        hasClaimed[msg.sender] = true;
        emit Claimed(msg.sender);
    }
}
