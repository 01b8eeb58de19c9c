// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";

/// @notice Asks a contract wallet whether a signature is its own, by ERC-1271 or ERC-6492. It is
/// never deployed: `eth_call` runs its constructor, which returns one byte, 1 or 0.
contract WalletCheck {
    bytes32 private constant WRAPPED =
        0x6492649264926492649264926492649264926492649264926492649264926492;

    /// @dev Enough to deploy a wallet or check a passkey, and within what nodes allow a call.
    uint256 private constant GAS = 8_000_000;

    constructor(address account, bytes32 hash, bytes memory signature) {
        bool valid = _isWrapped(signature)
            ? _acceptsWrapped(account, hash, signature)
            : _accepts(account, hash, signature);
        assembly ("memory-safe") {
            mstore8(0, valid)
            return(0, 1)
        }
    }

    function _isWrapped(bytes memory signature) private pure returns (bool) {
        bytes32 last;
        assembly ("memory-safe") {
            last := mload(add(signature, mload(signature)))
        }
        return signature.length >= 32 && last == WRAPPED;
    }

    /// @dev The wrapper's call deploys the wallet, or prepares one that exists and has refused.
    function _acceptsWrapped(address account, bytes32 hash, bytes memory wrapper)
        private
        returns (bool)
    {
        (address factory, bytes memory setUp, bytes memory signature) =
            abi.decode(wrapper, (address, bytes, bytes));
        if (_accepts(account, hash, signature)) return true;
        assembly ("memory-safe") {
            pop(call(GAS, factory, 0, add(setUp, 32), mload(setUp), 0, 0))
        }
        return _accepts(account, hash, signature);
    }

    /// @dev An address without code accepts nothing, though a precompile may echo the selector.
    function _accepts(address account, bytes32 hash, bytes memory signature)
        private
        view
        returns (bool accepted)
    {
        if (account.code.length == 0) return false;
        bytes memory data = abi.encodeCall(IERC1271.isValidSignature, (hash, signature));
        bytes32 magic = IERC1271.isValidSignature.selector;
        assembly ("memory-safe") {
            let answered := staticcall(GAS, account, add(data, 32), mload(data), 0, 32)
            accepted := and(and(answered, gt(returndatasize(), 31)), eq(mload(0), magic))
        }
    }
}
