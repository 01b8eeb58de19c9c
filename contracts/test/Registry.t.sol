// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Test} from "forge-std/Test.sol";
import {DMCPRegistry} from "../src/DMCPRegistry.sol";
import {IDMCPRegistry} from "../src/IDMCPRegistry.sol";
import {Inputs} from "./Inputs.sol";

contract RegistryTest is Test {
    bytes private constant TAKEN = "Schema already exists";
    bytes private constant BAD_ID_LENGTH = "Id must be 1-64 bytes";
    bytes private constant BAD_ID_BYTE = "Id must use only a-z 0-9 - . _ @";
    bytes private constant BAD_URI_LENGTH = "URI must be 1-512 bytes";
    bytes private constant UNPAIRED = "Each id needs exactly one URI";

    DMCPRegistry private registry;

    function setUp() public {
        registry = new DMCPRegistry();
        vm.warp(1_700_000_000);
    }

    function test_publishing_records_the_schema_and_announces_it() public {
        _expectEvent("erc20-mcp", Inputs.IPFS_URI);
        _assertRoundTrip("erc20-mcp", Inputs.IPFS_URI);
    }

    function test_every_id_length_round_trips() public {
        for (uint256 length = 1; length <= 64; ++length) {
            _assertRoundTrip(Inputs.id(length, length), Inputs.IPFS_URI);
        }
    }

    function test_every_uri_length_round_trips() public {
        for (uint256 length = 1; length <= 512; ++length) {
            _assertRoundTrip(vm.toString(length), Inputs.uri(length, length));
        }
    }

    function test_a_uri_of_zero_bytes_is_not_mistaken_for_padding() public {
        for (uint256 length = 1; length <= 512; ++length) {
            _assertRoundTrip(vm.toString(length), string(new bytes(length)));
        }
    }

    function testFuzz_any_uri_round_trips(uint256 idSeed, bytes calldata uri) public {
        vm.assume(uri.length >= 1 && uri.length <= 512);
        _assertRoundTrip(Inputs.id(idSeed), string(uri));
    }

    function test_an_id_admits_its_alphabet_and_no_other_byte_in_any_position() public {
        bool[256] memory allowed;
        for (uint256 i = 0; i < Inputs.ID_ALPHABET.length; ++i) {
            allowed[uint8(Inputs.ID_ALPHABET[i])] = true;
        }
        for (uint256 position = 0; position < 64; ++position) {
            bytes memory id = bytes(Inputs.id(position, 64));
            for (uint256 value = 0; value < 256; ++value) {
                id[position] = bytes32(value)[31];
                if (!allowed[value]) vm.expectRevert(BAD_ID_BYTE);
                registry.publishSchema(string(id), "u");
            }
        }
    }

    function test_an_empty_or_overlong_id_is_refused() public {
        _assertRefused("", "u", BAD_ID_LENGTH);
        _assertRefused(Inputs.id(0, 65), "u", BAD_ID_LENGTH);
    }

    function test_an_empty_or_overlong_uri_is_refused() public {
        _assertRefused("id", "", BAD_URI_LENGTH);
        _assertRefused("id", Inputs.uri(0, 513), BAD_URI_LENGTH);
        // The length is stored in 16 bits, where this one would read as 1.
        _assertRefused("id", string(new bytes(2 ** 16 + 1)), BAD_URI_LENGTH);
    }

    function testFuzz_a_taken_id_is_refused_to_everyone(address rival, uint256 seed) public {
        registry.publishSchema("id", Inputs.IPFS_URI);

        vm.expectRevert(TAKEN);
        registry.publishSchema("id", Inputs.IPFS_URI);
        vm.expectRevert(TAKEN);
        vm.prank(rival);
        registry.publishSchema("id", Inputs.uri(seed));
    }

    function test_a_record_with_zero_publisher_time_and_uri_still_holds_its_id() public {
        vm.warp(0);
        vm.prank(address(0));
        registry.publishSchema("id", "\x00");

        assertEq(_lookUp("id"), abi.encode("id", "\x00", address(0), 0, true));
        vm.expectRevert(TAKEN);
        registry.publishSchema("id", "u");
    }

    function test_lookup_is_byte_for_byte() public {
        registry.publishSchema("erc20-mcp", Inputs.IPFS_URI);
        _assertUnknown("ERC20-MCP");
        _assertUnknown("erc20-mc");
        _assertUnknown("erc20-mcp\x00");
        _assertUnknown("");
    }

    function test_calldata_beyond_an_argument_is_neither_kept_nor_announced() public {
        bytes memory call = abi.encodeCall(IDMCPRegistry.publishSchema, ("id", "uri-x"));
        for (uint256 i = call.length - 32 + bytes("uri-x").length; i < call.length; ++i) {
            call[i] = 0xff;
        }

        _expectEvent("id", "uri-x");
        (bool ok,) = address(registry).call(call);
        assertTrue(ok);
        _assertPublished("id", "uri-x");
    }

    function test_ether_is_refused() public {
        bytes memory call = abi.encodeCall(IDMCPRegistry.publishSchema, ("id", "u"));
        (bool withCall,) = address(registry).call{value: 1}(call);
        (bool alone,) = address(registry).call{value: 1}("");
        assertFalse(withCall);
        assertFalse(alone);
    }

    function test_a_batch_publishes_and_announces_each_schema_in_order() public {
        (string[] memory ids, string[] memory uris) = _batch();
        for (uint256 i = 0; i < ids.length; ++i) {
            _expectEvent(ids[i], uris[i]);
        }
        registry.publishSchemas(ids, uris);
        for (uint256 i = 0; i < ids.length; ++i) {
            _assertPublished(ids[i], uris[i]);
        }
    }

    function test_one_bad_entry_undoes_the_whole_batch() public {
        registry.publishSchema("taken", "u");
        _assertBatchRefused("taken", "u", TAKEN);
        _assertBatchRefused("first", "u", TAKEN);
        _assertBatchRefused("", "u", BAD_ID_LENGTH);
        _assertBatchRefused("Last", "u", BAD_ID_BYTE);
        _assertBatchRefused("last", "", BAD_URI_LENGTH);
    }

    function test_a_batch_needs_one_uri_for_each_id() public {
        (string[] memory ids, string[] memory uris) = _batch();
        vm.expectRevert(UNPAIRED);
        registry.publishSchemas(ids, new string[](2));
        vm.expectRevert(UNPAIRED);
        registry.publishSchemas(new string[](0), uris);
    }

    function test_an_empty_batch_does_nothing() public {
        vm.recordLogs();
        registry.publishSchemas(new string[](0), new string[](0));
        assertEq(vm.getRecordedLogs().length, 0);
    }

    function _batch() private pure returns (string[] memory ids, string[] memory uris) {
        ids = new string[](3);
        uris = new string[](3);
        (ids[0], uris[0]) = ("first", Inputs.IPFS_URI);
        (ids[1], uris[1]) = ("second", Inputs.uri(0, 512));
        (ids[2], uris[2]) = ("last", "u");
    }

    function _assertBatchRefused(string memory lastId, string memory lastUri, bytes memory reason)
        private
    {
        (string[] memory ids, string[] memory uris) = _batch();
        (ids[2], uris[2]) = (lastId, lastUri);
        vm.expectRevert(reason);
        registry.publishSchemas(ids, uris);
        _assertUnknown(ids[0]);
        _assertUnknown(ids[1]);
    }

    function _assertRefused(string memory id, string memory uri, bytes memory reason) private {
        vm.expectRevert(reason);
        registry.publishSchema(id, uri);
        _assertUnknown(id);
    }

    function _assertRoundTrip(string memory id, string memory uri) private {
        registry.publishSchema(id, uri);
        _assertPublished(id, uri);
    }

    function _assertPublished(string memory id, string memory uri) private view {
        assertEq(_lookUp(id), abi.encode(id, uri, address(this), block.timestamp, true));
    }

    function _assertUnknown(string memory id) private view {
        assertEq(_lookUp(id), abi.encode("", "", address(0), 0, false));
    }

    function _expectEvent(string memory id, string memory uri) private {
        vm.expectEmit(address(registry));
        emit IDMCPRegistry.SchemaPublished(id, uri, address(this), block.timestamp);
    }

    /// @dev The undecoded answer, so that its padding is compared too.
    function _lookUp(string memory id) private view returns (bytes memory) {
        (bool ok, bytes memory answer) =
            address(registry).staticcall(abi.encodeCall(IDMCPRegistry.schemas, (id)));
        assertTrue(ok);
        return answer;
    }
}
