// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @notice A token that the sample wallet of `mcp3 dev` holds, and that the gateway does not list.
contract SampleCoin is ERC20 {
    /// @param holder Receives all of `supply`.
    constructor(string memory title, string memory ticker, address holder, uint256 supply)
        ERC20(title, ticker)
    {
        _mint(holder, supply);
    }
}
