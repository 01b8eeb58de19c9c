// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

// Lengths here are far below 2^16, and the block number is the first eight bytes.
// forge-lint: disable-start(unsafe-typecast)

import {Test} from "forge-std/Test.sol";
import {Reader} from "../src/Reader.sol";
import {GasBurner, ReturnBomb} from "./fixtures/Tokens.sol";

contract Echo {
    fallback(bytes calldata input) external returns (bytes memory) {
        return input;
    }
}

contract ReaderTest is Test {
    address private echo = address(new Echo());

    function testFuzz_AnAnswerIsWhatTheCalleeReturned(bytes calldata first, bytes calldata second)
        external
    {
        bytes memory requests = bytes.concat(_call(echo, first), _call(echo, second));
        assertEq(_read(requests), bytes.concat(_returned(first), _returned(second)));
    }

    function test_AHostileCalleeSpoilsOnlyItsOwnAnswer() external {
        bytes memory requests = bytes.concat(
            _call(address(new GasBurner()), "a"),
            _call(address(new ReturnBomb()), "b"),
            _call(address(0xdead), "c"),
            _call(echo, "d")
        );
        assertEq(_read(requests), bytes.concat(hex"030302", _returned("d")));
    }

    function test_ACallGoesToTheAddressThatAnotherReturned() external {
        bytes memory via = abi.encodePacked(uint8(2), echo, uint16(32));
        bytes memory requests = bytes.concat(
            bytes.concat(via, abi.encode(echo), hex"0001aa"),
            bytes.concat(via, abi.encode(type(uint256).max), hex"0001bb"),
            bytes.concat(via, abi.encode(0), hex"0001cc")
        );
        assertEq(_read(requests), bytes.concat(_returned(hex"aa"), hex"0302"));
    }

    function test_ABalanceIsRead() external {
        vm.deal(address(0xbeef), 5);
        bytes memory requests = abi.encodePacked(uint8(0), address(0xbeef), uint8(0), echo);
        assertEq(_read(requests), bytes.concat(_returned(abi.encode(5)), hex"01"));
    }

    function test_ItStopsAtAWholeAnswerWhenItRunsOutOfRoom() external {
        bytes memory large = new bytes(8000);
        (bytes memory request, bytes memory answer) = (_call(echo, large), _returned(large));
        bytes memory requests = bytes.concat(request, request, request, request);
        assertEq(_read(requests), bytes.concat(answer, answer, answer));
    }

    function test_ItStopsEarlyWhereEachByteCostsMore() external {
        bytes memory large = new bytes(8000);
        bytes memory requests = bytes.concat(_call(echo, large), _call(echo, large));
        assertEq(this.outputLength{gas: 20_000_000}(requests, 200), 56 + 2 * 8003);
        assertEq(this.outputLength{gas: 20_000_000}(requests, 1530), 56 + 8003);
    }

    function test_ItSaysWhichBlockItRanIn() external {
        vm.roll(9);
        vm.warp(77);
        vm.setBlockhash(8, bytes32(uint256(0xabc)));
        vm.mockCall(address(0x64), abi.encodeWithSignature("arbBlockNumber()"), abi.encode(400));
        bytes memory expected = abi.encodePacked(uint64(9), uint64(77), uint64(400), uint256(0xabc));
        assertEq(address(new Reader("", 200)).code, expected);
    }

    function outputLength(bytes memory requests, uint256 byteGas) external returns (uint256) {
        return address(new Reader(requests, byteGas)).code.length;
    }

    function _call(address target, bytes memory data) private pure returns (bytes memory) {
        return abi.encodePacked(uint8(1), target, uint16(data.length), data);
    }

    function _returned(bytes memory data) private pure returns (bytes memory) {
        if (keccak256(data) == keccak256(abi.encode(0))) return hex"01";
        return abi.encodePacked(uint8(0), uint16(data.length), data);
    }

    /// @dev The output, after the block with which it must start.
    function _read(bytes memory requests) private returns (bytes memory answers) {
        bytes memory output = address(new Reader(requests, 200)).code;
        assertEq(uint64(bytes8(output)), block.number);
        answers = new bytes(output.length - 56);
        for (uint256 i = 0; i < answers.length; ++i) {
            answers[i] = output[i + 56];
        }
    }
}
// forge-lint: disable-end(unsafe-typecast)
