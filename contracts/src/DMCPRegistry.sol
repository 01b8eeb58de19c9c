// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {IDMCPRegistry} from "./IDMCPRegistry.sol";

/// @title DMCPRegistry
/// @notice The DMCP schema registry. It has no owner and no proxy, and calls no other contract.
/// @dev The cost of publishing is mostly fresh storage slots, so a record takes as few as it can.
contract DMCPRegistry is IDMCPRegistry {
    uint256 private constant MAX_ID_LENGTH = 64;
    uint256 private constant MAX_URI_LENGTH = 512;
    uint256 private constant URI_HEAD_LENGTH = 4;

    /// @dev Bit `b` is set if byte `b` may appear in an id.
    uint256 private constant ID_ALPHABET = ((2 ** 26 - 1) << 0x61) // a-z
        | ((2 ** 10 - 1) << 0x30) // 0-9
        | (1 << 0x2d) // -
        | (1 << 0x2e) // .
        | (1 << 0x5f) // _
        | (1 << 0x40); // @

    /// @dev The first four fields fill one slot. Starting the URI there leaves two words of a
    /// 66-byte `ipfs://` URI, not three. The id is the key, and a record exists if it has a URI.
    struct Record {
        address publisher;
        uint48 timestamp;
        uint16 uriLength;
        bytes4 uriHead;
        bytes32[16] uriTail;
    }

    mapping(string id => Record) private records;

    /// @inheritdoc IDMCPRegistry
    function publishSchema(string calldata id, string calldata uri) public {
        _checkId(bytes(id));
        Record storage record = records[id];
        require(record.uriLength == 0, "Schema already exists");
        _write(record, bytes(uri));
        emit SchemaPublished(id, uri, msg.sender, block.timestamp);
    }

    /// @inheritdoc IDMCPRegistry
    function publishSchemas(string[] calldata ids, string[] calldata uris) external {
        require(ids.length == uris.length, "Each id needs exactly one URI");
        for (uint256 i = 0; i < ids.length; ++i) {
            publishSchema(ids[i], uris[i]);
        }
    }

    /// @inheritdoc IDMCPRegistry
    function schemas(string calldata key)
        external
        view
        returns (
            string memory id,
            string memory uri,
            address publisher,
            uint256 timestamp,
            bool exists
        )
    {
        Record storage record = records[key];
        if (record.uriLength == 0) return ("", "", address(0), 0, false);
        return (key, _readUri(record), record.publisher, record.timestamp, true);
    }

    function _checkId(bytes calldata id) private pure {
        require(id.length != 0 && id.length <= MAX_ID_LENGTH, "Id must be 1-64 bytes");
        for (uint256 i = 0; i < id.length; ++i) {
            require((ID_ALPHABET >> uint8(id[i])) & 1 == 1, "Id must use only a-z 0-9 - . _ @");
        }
    }

    function _write(Record storage record, bytes calldata uri) private {
        require(uri.length != 0 && uri.length <= MAX_URI_LENGTH, "URI must be 1-512 bytes");

        // The length was just checked, and 48 bits of seconds last for millions of years.
        // Converting to `bytesN` takes the first N bytes, and pads with zeros if there are fewer.
        // forge-lint: disable-start(unsafe-typecast)
        record.publisher = msg.sender;
        record.timestamp = uint48(block.timestamp);
        record.uriLength = uint16(uri.length);
        record.uriHead = bytes4(uri);
        uint256 word = 0;
        for (uint256 offset = URI_HEAD_LENGTH; offset < uri.length; offset += 32) {
            record.uriTail[word++] = bytes32(uri[offset:]);
        }
        // forge-lint: disable-end(unsafe-typecast)
    }

    function _readUri(Record storage record) private view returns (string memory) {
        uint256 length = record.uriLength;
        bytes memory uri = bytes.concat(record.uriHead);
        for (uint256 word = 0; uri.length < length; ++word) {
            uri = bytes.concat(uri, record.uriTail[word]);
        }
        // Drops the last word's padding. Solidity could only do so by copying byte by byte.
        assembly ("memory-safe") {
            mstore(uri, length)
        }
        return string(uri);
    }
}
