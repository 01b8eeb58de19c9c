// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @notice A stand-in for ENS in `mcp3 dev`: the registry and its only resolver in one contract.
/// @dev Nodes are the name hashes of EIP-137; reverse records follow EIP-181.
contract SampleNames {
    address private immutable DEPLOYER = msg.sender;

    /// @notice The address that a name stands for, or zero.
    mapping(bytes32 node => address) public addr;

    /// @notice The name in a reverse record, or the empty string.
    mapping(bytes32 node => string) public name;

    /// @notice Points `label`.eth at `holder`, and `holder`'s reverse record back at that name.
    /// For the deployer only.
    /// @dev The label is not normalised, and earlier records are overwritten.
    function register(string calldata label, address holder) external {
        require(msg.sender == DEPLOYER, "Only the deployer can register");
        addr[_child(_child(0, "eth"), bytes(label))] = holder;
        bytes32 reverse = _child(_child(_child(0, "reverse"), "addr"), _lowercaseHex(holder));
        name[reverse] = string.concat(label, ".eth");
    }

    /// @notice This contract if `node` has a record, and zero if it has none.
    function resolver(bytes32 node) external view returns (address) {
        bool known = addr[node] != address(0) || bytes(name[node]).length != 0;
        return known ? address(this) : address(0);
    }

    function _child(bytes32 parent, bytes memory label) private pure returns (bytes32) {
        return keccak256(bytes.concat(parent, keccak256(label)));
    }

    function _lowercaseHex(address account) private pure returns (bytes memory digits) {
        bytes16 alphabet = "0123456789abcdef";
        digits = new bytes(40);
        for (uint256 i = 0; i < 40; ++i) {
            digits[39 - i] = alphabet[(uint160(account) >> (4 * i)) & 0xf];
        }
    }
}
