// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {Script} from "forge-std/Script.sol";
import {IDMCPRegistry} from "../contracts/src/IDMCPRegistry.sol";
import {registryAddress} from "./Deploy.s.sol";

/// @notice Publishes one schema in the registry at MCP3_REGISTRY, by default that of `Deploy`.
/// @dev SCHEMA_ID=ID SCHEMA_URI=URI forge script scripts/Publish.s.sol \
///     --rpc-url URL --account NAME --broadcast
contract Publish is Script {
    /// @dev The shortest answer of `schemas`: five fields, and the lengths of its two strings.
    uint256 private constant EMPTY_RECORD_SIZE = 7 * 32;

    /// @notice Takes the id and the URI from SCHEMA_ID and SCHEMA_URI.
    function run() external {
        publish(_required("SCHEMA_ID"), _required("SCHEMA_URI"));
    }

    /// @notice Takes the id and the URI from the command line, after `--sig`.
    function publish(string memory id, string memory uri) public {
        publishIn(_registry(), id, uri);
    }

    /// @notice Sends nothing unless `registry` answers as a DMCP registry in which `id` is free.
    function publishIn(address registry, string memory id, string memory uri) public {
        (bool answered, bytes memory record) =
            registry.staticcall(abi.encodeCall(IDMCPRegistry.schemas, (id)));
        require(
            answered && record.length >= EMPTY_RECORD_SIZE,
            string.concat(
                "No DMCP registry at ",
                vm.toString(registry),
                " on chain ",
                vm.toString(block.chainid),
                "; check --rpc-url and MCP3_REGISTRY, or run scripts/Deploy.s.sol"
            )
        );

        (,, address publisher,, bool exists) =
            abi.decode(record, (string, string, address, uint256, bool));
        require(
            !exists,
            string.concat(
                "Schema already exists: ",
                id,
                " was published by ",
                vm.toString(publisher),
                "; records never change, so choose a new id"
            )
        );

        vm.broadcast();
        IDMCPRegistry(registry).publishSchema(id, uri);
    }

    function _registry() private view returns (address) {
        // Read as text: `envOr` for an address takes the default when the value is mistyped.
        string memory value = vm.envOr("MCP3_REGISTRY", string(""));
        if (bytes(value).length == 0) return registryAddress();
        try vm.parseAddress(value) returns (address registry) {
            return registry;
        } catch {
            revert("MCP3_REGISTRY is not an address: expected 0x and 40 hex digits");
        }
    }

    function _required(string memory name) private view returns (string memory value) {
        value = vm.envOr(name, string(""));
        require(
            bytes(value).length != 0,
            string.concat("Set ", name, ", or pass --sig 'publish(string,string)' ID URI")
        );
    }
}
