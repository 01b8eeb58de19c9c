// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";
import {
    ERC721Enumerable
} from "@openzeppelin/contracts/token/ERC721/extensions/ERC721Enumerable.sol";

/// @notice The NFT collection of the sample wallet in `mcp3 dev`.
contract SampleNft is ERC721Enumerable {
    address private immutable DEPLOYER = msg.sender;

    /// @param holder Receives token 1.
    constructor(address holder) ERC721("Sample Collection", "SNFT") {
        _mint(holder, 1);
    }

    /// @notice Mints token `id` to `to`. For the deployer only.
    function mint(address to, uint256 id) external {
        require(msg.sender == DEPLOYER, "Only the deployer can mint");
        _mint(to, id);
    }
}
