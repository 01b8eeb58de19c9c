// SPDX-License-Identifier: MIT
pragma solidity ^0.8.4;

/// @title The schema registry of the Decentralized Model Context Protocol
/// @notice Binds an id to the URI of a JSON Schema, once and for good. Nobody administers it.
/// @dev Ids are first come, first served on each chain. A record proves who published which URI
/// and when; it does not prove that the publisher is trustworthy or that the URI resolves.
interface IDMCPRegistry {
    /// @notice Emitted once for each schema, with the values that `schemas` returns from then on.
    /// @dev Nothing is indexed, as in the DMCP specification: an indexed string is only its hash.
    /// @param id The schema's id.
    /// @param uri Where the schema's document is.
    /// @param publisher The account that called the registry.
    /// @param timestamp The block's timestamp.
    event SchemaPublished(string id, string uri, address publisher, uint256 timestamp);

    /// @notice Publishes a schema, with the caller as its publisher.
    /// @dev Reverts with "Schema already exists" if the id is taken, and with a string that names
    /// the rule if an argument breaks one.
    /// @param id 1 to 64 bytes, each one of `a-z`, `0-9`, `-`, `.`, `_` and `@`.
    /// @param uri 1 to 512 bytes. They are not interpreted, and need not be UTF-8.
    function publishSchema(string calldata id, string calldata uri) external;

    /// @notice Publishes several schemas in order: all of them, or none.
    /// @dev An addition to the DMCP specification. Each pair follows the rules of `publishSchema`
    /// and emits its own event. An empty batch does nothing.
    /// @param ids The ids, none of them repeated.
    /// @param uris One URI for each id.
    function publishSchemas(string[] calldata ids, string[] calldata uris) external;

    /// @notice Looks a schema up. For an id that is not published, every field is empty or zero.
    /// @param key The id to look up, compared byte for byte.
    /// @return id The schema's id.
    /// @return uri Where the schema's document is.
    /// @return publisher The account that published it.
    /// @return timestamp The timestamp of the block in which it was published.
    /// @return exists Whether the id is published.
    function schemas(string calldata key)
        external
        view
        returns (
            string memory id,
            string memory uri,
            address publisher,
            uint256 timestamp,
            bool exists
        );
}
