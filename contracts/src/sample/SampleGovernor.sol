// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Governor} from "@openzeppelin/contracts/governance/Governor.sol";
import {
    GovernorCountingSimple
} from "@openzeppelin/contracts/governance/extensions/GovernorCountingSimple.sol";
import {GovernorVotes} from "@openzeppelin/contracts/governance/extensions/GovernorVotes.sol";
import {IVotes} from "@openzeppelin/contracts/governance/utils/IVotes.sol";

/// @notice The DAO of the sample wallet in `mcp3 dev`. Anyone can propose.
contract SampleGovernor is GovernorCountingSimple, GovernorVotes {
    /// @param token The token whose votes count.
    constructor(address token) Governor("Sample DAO") GovernorVotes(IVotes(token)) {}

    /// @notice Voting opens in the block after the proposal's.
    function votingDelay() public pure override returns (uint256) {
        return 0;
    }

    /// @notice In blocks: enough that a vote stays open for the life of a development chain.
    function votingPeriod() public pure override returns (uint256) {
        return 10_000_000;
    }

    /// @notice One token.
    function quorum(uint256) public pure override returns (uint256) {
        return 1e18;
    }
}
