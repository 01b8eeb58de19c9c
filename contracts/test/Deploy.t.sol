// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Test} from "forge-std/Test.sol";
import {DETERMINISTIC_DEPLOYER, Deploy, registryAddress} from "../../scripts/Deploy.s.sol";
import {DMCPRegistry} from "../src/DMCPRegistry.sol";

contract DeployTest is Test {
    function test_the_registry_keeps_its_published_address() public pure {
        assertEq(
            registryAddress(),
            0x5E07110De8B1DE00ea27FEE2CD5a7DA0FbFB2910,
            "the bytecode changed: this is a different registry, without the old one's records"
        );
    }

    function test_deploying_twice_creates_one_registry_at_that_address() public {
        Deploy deploy = new Deploy();
        assertEq(deploy.run(), registryAddress());
        assertEq(registryAddress().code, type(DMCPRegistry).runtimeCode);
        assertEq(deploy.run(), registryAddress());
    }

    function test_a_chain_without_the_deployer_is_named() public {
        Deploy deploy = new Deploy();
        vm.chainId(7);
        vm.etch(DETERMINISTIC_DEPLOYER, "");
        vm.expectRevert(
            "Chain 7 lacks the deterministic deployer at 0x4e59b44847b379578588920cA78FbF26c0B4956C"
            "; install it first, as docs/registry.md describes"
        );
        deploy.run();
    }

    /// @dev The constructor is scanned with the runtime code that follows it.
    function test_the_registry_uses_no_opcode_newer_than_paris() public pure {
        bytes memory code = type(DMCPRegistry).creationCode;
        for (uint256 i = 0; i < code.length; ++i) {
            uint8 opcode = uint8(code[i]);
            assertFalse(opcode >= 0x5c && opcode <= 0x5f, "TLOAD, TSTORE, MCOPY or PUSH0");
            assertFalse(opcode == 0x1e || opcode == 0x49 || opcode == 0x4a, "CLZ or a blob opcode");
            if (opcode >= 0x60 && opcode <= 0x7f) i += opcode - 0x5f; // The data of a PUSH.
        }
    }
}
