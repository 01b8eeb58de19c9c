// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Test} from "forge-std/Test.sol";
import {Deploy} from "../../scripts/Deploy.s.sol";
import {Publish} from "../../scripts/Publish.s.sol";
import {IDMCPRegistry} from "../src/IDMCPRegistry.sol";
import {PlainRegistry} from "./PlainRegistry.sol";

contract PublishTest is Test {
    Publish private script;
    address private registry;

    function setUp() public {
        script = new Publish();
        registry = new Deploy().run();
    }

    /// @dev One test, because tests run in parallel and share the process's environment.
    function test_settings_come_from_the_environment_and_bad_ones_are_named() public {
        vm.setEnv("MCP3_REGISTRY", "");
        script.publish("by-argument", "uri-1");
        assertEq(_uri(registry, "by-argument"), "uri-1");

        vm.setEnv("SCHEMA_ID", "by-variable");
        vm.setEnv("SCHEMA_URI", "");
        vm.expectRevert("Set SCHEMA_URI, or pass --sig 'publish(string,string)' ID URI");
        script.run();

        vm.setEnv("SCHEMA_URI", "uri-2");
        vm.setEnv("MCP3_REGISTRY", "0x1234");
        vm.expectRevert("MCP3_REGISTRY is not an address: expected 0x and 40 hex digits");
        script.run();

        address other = address(new PlainRegistry());
        vm.setEnv("MCP3_REGISTRY", vm.toString(other));
        script.run();
        assertEq(_uri(other, "by-variable"), "uri-2");
        assertEq(_uri(registry, "by-variable"), "");
    }

    function test_a_duplicate_names_its_publisher() public {
        vm.prank(address(0x1234));
        IDMCPRegistry(registry).publishSchema("taken", "u");

        vm.expectRevert(
            "Schema already exists: taken was published by "
            "0x0000000000000000000000000000000000001234; records never change, so choose a new id"
        );
        script.publishIn(registry, "taken", "u");
    }

    function test_an_address_with_no_registry_behind_it_is_named() public {
        vm.chainId(7);
        bytes memory reason = "No DMCP registry at 0x0000000000000000000000000000000000001234 on "
            "chain 7; check --rpc-url and MCP3_REGISTRY, or run scripts/Deploy.s.sol";
        vm.expectRevert(reason);
        script.publishIn(address(0x1234), "id", "u");

        vm.etch(address(0x1234), address(script).code);
        vm.expectRevert(reason);
        script.publishIn(address(0x1234), "id", "u");
    }

    function _uri(address source, string memory id) private view returns (string memory uri) {
        (, uri,,,) = IDMCPRegistry(source).schemas(id);
    }
}
