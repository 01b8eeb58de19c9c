// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Test} from "forge-std/Test.sol";
import {DMCPRegistry} from "../src/DMCPRegistry.sol";
import {Inputs} from "./Inputs.sol";

/// @notice Publishes as many accounts over time, and keeps its own list of what must be there.
/// @dev Ids come from a pool of 256, so that a run meets many that are taken.
contract Publishers is Test {
    DMCPRegistry public immutable REGISTRY = new DMCPRegistry();

    /// @notice What `schemas` must answer, encoded; empty while the id is unpublished.
    mapping(string id => bytes) public expected;
    string[] private attempted;

    function publish(uint8 pick, uint256 uriSeed, address sender, uint32 wait) external {
        skip(wait);
        string memory id = Inputs.id(pick);
        string memory uri = Inputs.uri(uriSeed);
        attempted.push(id);

        if (expected[id].length == 0) _remember(id, uri, sender);
        else vm.expectRevert("Schema already exists");
        vm.prank(sender);
        REGISTRY.publishSchema(id, uri);
    }

    function publishBatch(uint8[3] calldata picks, uint128 uriSeed, address sender) external {
        string[] memory ids = new string[](3);
        string[] memory uris = new string[](3);
        bool free = picks[0] != picks[1] && picks[0] != picks[2] && picks[1] != picks[2];
        for (uint256 i = 0; i < 3; ++i) {
            (ids[i], uris[i]) = (Inputs.id(picks[i]), Inputs.uri(uriSeed + i));
            attempted.push(ids[i]);
            free = free && expected[ids[i]].length == 0;
        }

        if (free) {
            for (uint256 i = 0; i < 3; ++i) {
                _remember(ids[i], uris[i], sender);
            }
        } else {
            vm.expectRevert("Schema already exists");
        }
        vm.prank(sender);
        REGISTRY.publishSchemas(ids, uris);
    }

    function attemptedIds() external view returns (string[] memory) {
        return attempted;
    }

    function _remember(string memory id, string memory uri, address sender) private {
        expected[id] = abi.encode(id, uri, sender, block.timestamp, true);
    }
}

contract ImmutabilityTest is Test {
    Publishers private publishers;

    function setUp() public {
        publishers = new Publishers();
        targetContract(address(publishers));
    }

    function invariant_no_record_ever_changes_and_refused_ones_never_appear() public view {
        DMCPRegistry registry = publishers.REGISTRY();
        string[] memory ids = publishers.attemptedIds();
        for (uint256 i = 0; i < ids.length; ++i) {
            bytes memory expected = publishers.expected(ids[i]);
            if (expected.length == 0) expected = abi.encode("", "", address(0), 0, false);

            (string memory id, string memory uri, address publisher, uint256 time, bool exists) =
                registry.schemas(ids[i]);
            assertEq(abi.encode(id, uri, publisher, time, exists), expected);
        }
    }
}
