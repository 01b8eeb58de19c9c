// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

/// @title Many reads in one `eth_call`
/// @notice Never deployed. Its creation code is sent with no recipient, and what would have been
/// its runtime code is the answers. So it needs nothing on chain, and works at any block.
/// @dev Each callee gets a fixed amount of gas and room, so a hostile one spoils only its own answer.
///
/// Requests and answers are packed, because creation code may take in only 48 KiB and give back 24.
///   request  kind (1), target (20), then for each call its length (2) and calldata
///   output   the block (56), then one answer for each request, as far as gas and room allow
///   block    number (8), timestamp (8), Arbitrum's own number or 0 (8), parent hash (32)
///   answer   status (1), then for RETURNED its length (2) and data
contract Reader {
    /// @dev BALANCE has no call and CALL has one. CALL_VIA has two: the first returns the address
    /// to which the second is made.
    uint256 private constant BALANCE = 0;
    uint256 private constant CALL_VIA = 2;

    bytes1 private constant RETURNED = 0x00;
    /// @dev One word of zeros, which is most balances.
    bytes1 private constant ZERO = 0x01;
    bytes1 private constant NO_CODE = 0x02;
    /// @dev It reverted, ran out of gas, or returned too much.
    bytes1 private constant FAILED = 0x03;

    uint256 private constant CALL_GAS = 500_000;
    uint256 private constant MAX_RETURN = 8192;
    uint256 private constant MAX_OUTPUT = 24_576;
    uint256 private constant SPARE_GAS = 100_000;
    /// @dev On Arbitrum `block.number` and `blockhash` are not the chain's own, and this tells.
    address private constant ARB_SYS = address(0x64);

    /// @param byteGas What the EVM charges for each byte of the output, taking it for code: 200, or
    /// 1,530 under EIP-8037.
    constructor(bytes memory requests, uint256 byteGas) {
        bytes memory output = new bytes(MAX_OUTPUT + 32);
        uint256 length = _append(output, 0, _block());

        // A callee must get all of its gas, or its failure would not be its own.
        uint256 offset = 0;
        while (offset < requests.length && _affords(length * byteGas, 2 * CALL_GAS)) {
            bytes memory answer;
            (answer, offset) = _answer(requests, offset);
            uint256 longer = length + answer.length;
            if (longer > MAX_OUTPUT || !_affords(longer * byteGas, 0)) break;
            length = _append(output, length, answer);
        }
        assembly {
            return(add(output, 32), length)
        }
    }

    /// @dev Lets a caller who asked for the latest block tell which one that was.
    function _block() private view returns (bytes memory) {
        bytes memory request = abi.encodePacked(uint16(4), bytes4(keccak256("arbBlockNumber()")));
        (bool success, bytes memory data) = _call(ARB_SYS, request, 0);
        uint256 rollupNumber = success && data.length == 32 ? _number(data, 0, 32) : 0;
        bytes32 parent = block.number == 0 ? bytes32(0) : blockhash(block.number - 1);
        // forge-lint: disable-next-item(unsafe-typecast)
        return abi.encodePacked(
            uint64(block.number), uint64(block.timestamp), uint64(rollupNumber), parent
        );
    }

    function _affords(uint256 outputGas, uint256 work) private view returns (bool) {
        return gasleft() > work + outputGas + SPARE_GAS + work / 16;
    }

    /// @return The answer to the request at `offset`, and the offset of the next.
    function _answer(bytes memory requests, uint256 offset)
        private
        view
        returns (bytes memory, uint256)
    {
        uint256 kind = _number(requests, offset, 1);
        // forge-lint: disable-next-line(unsafe-typecast)
        address target = address(uint160(_number(requests, offset + 1, 20)));
        offset += 21;
        if (kind == BALANCE) return (_returned(abi.encode(target.balance)), offset);

        (bool success, bytes memory data) = _call(target, requests, offset);
        offset += 2 + _number(requests, offset, 2);
        if (kind == CALL_VIA) {
            success = success && data.length >= 32 && _number(data, 0, 12) == 0;
            if (success) {
                target = abi.decode(data, (address));
                (success, data) = _call(target, requests, offset);
            }
            offset += 2 + _number(requests, offset, 2);
        }

        if (!success) return (bytes.concat(FAILED), offset);
        if (data.length == 0 && target.code.length == 0) return (bytes.concat(NO_CODE), offset);
        return (_returned(data), offset);
    }

    /// @dev Solidity's own `staticcall` would copy whatever is returned, however large.
    function _call(address target, bytes memory requests, uint256 offset)
        private
        view
        returns (bool success, bytes memory data)
    {
        uint256 length = _number(requests, offset, 2);
        uint256 size;
        assembly ("memory-safe") {
            success := staticcall(CALL_GAS, target, add(requests, add(offset, 34)), length, 0, 0)
            size := returndatasize()
        }
        if (!success || size > MAX_RETURN) return (false, data);
        data = new bytes(size);
        assembly ("memory-safe") {
            returndatacopy(add(data, 32), 0, size)
        }
    }

    function _returned(bytes memory data) private pure returns (bytes memory) {
        if (data.length == 32 && _number(data, 0, 32) == 0) return bytes.concat(ZERO);
        // forge-lint: disable-next-line(unsafe-typecast)
        return abi.encodePacked(RETURNED, uint16(data.length), data);
    }

    /// @dev The big-endian number in `size` bytes of `data`.
    function _number(bytes memory data, uint256 offset, uint256 size)
        private
        pure
        returns (uint256 value)
    {
        assembly ("memory-safe") {
            value := shr(sub(256, mul(size, 8)), mload(add(data, add(offset, 32))))
        }
    }

    /// @dev Copies whole words, for which `output` has one to spare. Paris has no MCOPY.
    function _append(bytes memory output, uint256 length, bytes memory part)
        private
        pure
        returns (uint256)
    {
        for (uint256 word = 32; word < part.length + 32; word += 32) {
            assembly ("memory-safe") {
                mstore(add(output, add(length, word)), mload(add(part, word)))
            }
        }
        return length + part.length;
    }
}
