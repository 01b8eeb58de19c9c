// SPDX-License-Identifier: MIT
pragma solidity ^0.8.13;

import {Script, console} from "forge-std/Script.sol";
import {REGISTRY_CREATION_CODE} from "../contracts/bytecode/DMCPRegistryCode.sol";

address constant DETERMINISTIC_DEPLOYER = 0x4e59b44847b379578588920cA78FbF26c0B4956C;
bytes32 constant SALT = keccak256("DMCPRegistry");

/// @notice Where `Deploy` puts the registry on every chain, whoever sends the transaction.
/// @dev The CREATE2 formula of EIP-1014. The code is fixed, since a project that imports this script
/// would compile the source with settings of its own.
function registryAddress() pure returns (address) {
    bytes32 codeHash = keccak256(REGISTRY_CREATION_CODE);
    bytes32 hash = keccak256(abi.encodePacked(hex"ff", DETERMINISTIC_DEPLOYER, SALT, codeHash));
    return address(uint160(uint256(hash)));
}

/// @notice Deploys the registry, unless the chain has it already.
/// @dev forge script scripts/Deploy.s.sol --rpc-url URL --account NAME --broadcast
contract Deploy is Script {
    function run() external returns (address registry) {
        registry = registryAddress();
        if (registry.code.length != 0) {
            console.log("The registry is already at %s; nothing to send.", registry);
            return registry;
        }
        require(
            DETERMINISTIC_DEPLOYER.code.length != 0,
            string.concat(
                "Chain ",
                vm.toString(block.chainid),
                " lacks the deterministic deployer at ",
                vm.toString(DETERMINISTIC_DEPLOYER),
                "; install it first, as docs/registry.md describes"
            )
        );

        vm.broadcast();
        (bool created,) = DETERMINISTIC_DEPLOYER.call(bytes.concat(SALT, REGISTRY_CREATION_CODE));
        require(created && registry.code.length != 0, "The deployer did not create the registry");
    }
}
