// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Test, Vm, console} from "forge-std/Test.sol";
import {DMCPRegistry} from "../src/DMCPRegistry.sol";
import {Inputs} from "./Inputs.sol";
import {PlainRegistry} from "./PlainRegistry.sol";

/// @notice Sends the same calldata to the registry and to the specification's layout.
contract SpecificationTest is Test {
    address private ours;
    address private plain;

    function setUp() public {
        ours = address(new DMCPRegistry());
        plain = address(new PlainRegistry());
    }

    function testFuzz_answers_events_and_reverts_are_the_same_bytes(
        uint256 idSeed,
        uint256 uriSeed,
        address publisher,
        uint48 timestamp
    ) public {
        bytes memory lookUp = abi.encodeWithSignature("schemas(string)", Inputs.id(idSeed));
        bytes memory publish = _publishCall(Inputs.id(idSeed), Inputs.uri(uriSeed));
        vm.warp(timestamp);
        vm.startPrank(publisher);

        _assertSameOutcome(lookUp, true);
        _assertSameOutcome(publish, true);
        _assertSameOutcome(lookUp, true);
        _assertSameOutcome(publish, false);
    }

    function testFuzz_any_unknown_id_gets_the_same_empty_answer(bytes calldata id) public {
        _assertSameOutcome(abi.encodeWithSignature("schemas(string)", id), true);
    }

    function test_publishing_an_ipfs_schema_costs_at_most_103000_gas_and_half_as_much() public {
        assertEq(bytes(Inputs.IPFS_URI).length, 66);
        bytes memory publish = _publishCall("erc20-mcp", Inputs.IPFS_URI);

        uint256 ourGas = _transactionGas(ours, publish);
        uint256 plainGas = _transactionGas(plain, publish);
        console.log("DMCPRegistry: %d gas; the specification's layout: %d gas", ourGas, plainGas);

        assertLe(ourGas, 103_000);
        assertLe(2 * ourGas, plainGas);
    }

    function _publishCall(string memory id, string memory uri) private pure returns (bytes memory) {
        return abi.encodeWithSignature("publishSchema(string,string)", id, uri);
    }

    function _assertSameOutcome(bytes memory call, bool succeeds) private {
        assertEq(_outcome(ours, call, succeeds), _outcome(plain, call, succeeds));
    }

    /// @return outcome The return or revert data, then the topics and data of each log.
    function _outcome(address target, bytes memory call, bool succeeds)
        private
        returns (bytes memory outcome)
    {
        vm.recordLogs();
        bool ok;
        (ok, outcome) = target.call(call);
        assertEq(ok, succeeds);
        Vm.Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i = 0; i < logs.length; ++i) {
            outcome = abi.encode(outcome, logs[i].topics, logs[i].data);
        }
    }

    /// @dev What a receipt shows: execution on cold storage, plus the base fee of a transaction
    /// and the price of its calldata (EIP-2028).
    function _transactionGas(address target, bytes memory call) private returns (uint256 gas) {
        (bool ok,) = target.call(call);
        gas = vm.lastCallGas().gasTotalUsed + 21_000;
        assertTrue(ok);
        for (uint256 i = 0; i < call.length; ++i) {
            gas += call[i] == 0 ? 4 : 16;
        }
    }
}
