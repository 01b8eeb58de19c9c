// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Script, console} from "forge-std/Script.sol";
import {DMCPRegistry} from "../contracts/src/DMCPRegistry.sol";

address constant DETERMINISTIC_DEPLOYER = 0x4e59b44847b379578588920cA78FbF26c0B4956C;
bytes32 constant SALT = keccak256("DMCPRegistry");

/// @notice Where `Deploy` puts the registry on every chain, whoever sends the transaction.
/// @dev The CREATE2 formula of EIP-1014.
function registryAddress() pure returns (address) {
    bytes32 codeHash = keccak256(type(DMCPRegistry).creationCode);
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

        // forge sends a salted creation through the deployer, and can then verify its source.
        vm.broadcast();
        DMCPRegistry deployed = new DMCPRegistry{salt: SALT}();
        require(
            address(deployed) == registry,
            "forge used another CREATE2 deployer; leave its create2_deployer setting alone"
        );
    }
}
