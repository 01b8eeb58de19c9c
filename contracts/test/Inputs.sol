// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @notice Ids and URIs for tests, made from a seed.
library Inputs {
    /// @dev Spelled out, to be independent of the registry's bit mask.
    bytes internal constant ID_ALPHABET = "abcdefghijklmnopqrstuvwxyz0123456789-._@";

    /// @dev 66 bytes, as is every `ipfs://` URI with a base32 CIDv1 of a SHA-256 hash.
    string internal constant IPFS_URI =
        "ipfs://bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku";

    function id(uint256 seed, uint256 length) internal pure returns (string memory) {
        bytes memory alphabet = ID_ALPHABET;
        bytes memory text = bytes(uri(seed, length));
        for (uint256 i = 0; i < length; ++i) {
            text[i] = alphabet[uint8(text[i]) % alphabet.length];
        }
        return string(text);
    }

    /// @dev Bytes of any value, so seldom UTF-8.
    function uri(uint256 seed, uint256 length) internal pure returns (string memory) {
        bytes memory text;
        while (text.length + 32 <= length) {
            text = bytes.concat(text, keccak256(abi.encode(seed, text.length)));
        }
        bytes32 last = keccak256(abi.encode(seed, text.length));
        for (uint256 i = 0; text.length < length; ++i) {
            text = bytes.concat(text, last[i]);
        }
        return string(text);
    }

    /// @dev An id of any allowed length.
    function id(uint256 seed) internal pure returns (string memory) {
        return id(seed, 1 + seed % 64);
    }

    /// @dev A URI of any allowed length.
    function uri(uint256 seed) internal pure returns (string memory) {
        return uri(seed, 1 + seed % 512);
    }
}
