// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @notice A registry with the storage layout of the DMCP specification and a getter that the
/// compiler writes: the reference for the ABI, and the baseline for gas.
/// @dev It does not inherit our interface, so that a mistake there cannot be shared.
contract PlainRegistry {
    struct Schema {
        string id;
        string uri;
        address publisher;
        uint256 timestamp;
        bool exists;
    }

    mapping(string => Schema) public schemas;

    event SchemaPublished(string id, string uri, address publisher, uint256 timestamp);

    function publishSchema(string memory id, string memory uri) external {
        Schema storage schema = schemas[id];
        require(!schema.exists, "Schema already exists");
        schema.id = id;
        schema.uri = uri;
        schema.publisher = msg.sender;
        schema.timestamp = block.timestamp;
        schema.exists = true;
        emit SchemaPublished(id, uri, msg.sender, block.timestamp);
    }
}
