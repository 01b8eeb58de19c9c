// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Votes} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Votes.sol";
import {EIP712} from "@openzeppelin/contracts/utils/cryptography/EIP712.sol";

/// @notice The voting token of the sample wallet in `mcp3 dev`.
contract SampleToken is ERC20Votes {
    /// @param holder Receives all 1,000 tokens, and their votes.
    constructor(address holder) ERC20("Sample Token", "SAMPLE") EIP712("Sample Token", "1") {
        _mint(holder, 1000e18);
        _delegate(holder, holder);
    }
}
