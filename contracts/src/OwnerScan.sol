// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @title Finds a holder's tokens by asking who owns each
/// @notice For small collections from before ERC-721, whose logs cannot be searched by holder. Never
/// deployed: like `Reader`, it is sent as creation code, and returns its answer in place of runtime code.
/// @dev The answer is a `uint256[]` of at most `MAX_FOUND` ids.
contract OwnerScan {
    uint256 private constant MAX_FOUND = 100;
    /// @dev Enough to read one slot, so that a hostile collection cannot make the scan dear.
    uint256 private constant CALL_GAS = 10_000;

    /// @param ownerOf The selector of the function that gives the owner of an id.
    constructor(address collection, bytes4 ownerOf, address holder, uint256 first, uint256 end) {
        uint256[] memory ids = new uint256[](MAX_FOUND);
        uint256 found = 0;
        for (uint256 id = first; id < end && found < MAX_FOUND; ++id) {
            if (_owns(collection, ownerOf, holder, id)) ids[found++] = id;
        }
        assembly {
            mstore(ids, found)
            mstore(sub(ids, 32), 32)
            return(sub(ids, 32), add(64, mul(found, 32)))
        }
    }

    /// @dev Uses only scratch space, since memory that grew with each id would cost more than the calls.
    function _owns(address collection, bytes4 ownerOf, address holder, uint256 id)
        private
        view
        returns (bool owns)
    {
        assembly ("memory-safe") {
            mstore(0, ownerOf)
            mstore(4, id)
            owns := staticcall(CALL_GAS, collection, 0, 36, 0, 32)
            owns := and(owns, eq(mload(0), holder))
        }
    }
}
