// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Test} from "forge-std/Test.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {PassVerifier} from "../src/PassVerifier.sol";
import {ClaimOnce} from "../src/example/ClaimOnce.sol";
import {PassCheck} from "./fixtures/PassCheck.sol";

contract PassTest is Test {
    uint256 private constant KEY = 0xA11CE;
    uint256 private constant ORDER =
        0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141;
    address private constant HOLDER = address(0xB0B);
    bytes32 private constant RULE = keccak256("a rule");

    address private gateway = vm.addr(KEY);
    PassCheck private check = new PassCheck();

    function testFuzz_a_pass_holds_to_its_last_second_within_8000_gas(
        address account,
        bytes32 rule,
        uint64 expires
    ) public {
        PassVerifier.Pass memory pass = _sign(KEY, address(check), account, rule, expires);
        vm.warp(expires);
        assertLe(check.verify(pass, gateway, account, rule), 8000);

        vm.warp(uint256(expires) + 1);
        vm.expectRevert(abi.encodeWithSelector(PassVerifier.Expired.selector, expires));
        check.verify(pass, gateway, account, rule);
    }

    function testFuzz_it_is_for_one_account(address other) public {
        vm.assume(other != HOLDER);
        PassVerifier.Pass memory pass = _good();
        vm.expectRevert(abi.encodeWithSelector(PassVerifier.WrongAccount.selector, HOLDER));
        check.verify(pass, gateway, other, RULE);
        pass.account = other;
        _expectUnsigned(pass);
    }

    function testFuzz_it_is_for_one_rule(bytes32 other) public {
        vm.assume(other != RULE);
        PassVerifier.Pass memory pass = _good();
        vm.expectRevert(abi.encodeWithSelector(PassVerifier.WrongRule.selector, RULE));
        check.verify(pass, gateway, HOLDER, other);
        pass.rule = other;
        _expectUnsigned(pass);
    }

    function testFuzz_its_life_cannot_be_lengthened(uint32 more) public {
        PassVerifier.Pass memory pass = _good();
        pass.expires += uint64(more) + 1;
        _expectUnsigned(pass);
    }

    function testFuzz_it_is_for_one_contract_and_chain(address other, uint32 chain) public {
        vm.assume(other != address(check) && chain != block.chainid);
        _expectUnsigned(_sign(KEY, other, HOLDER, RULE, 300));
        PassVerifier.Pass memory pass = _good();
        vm.chainId(chain);
        _expectUnsigned(pass);
    }

    function testFuzz_no_other_key_can_sign(uint256 key) public {
        key = bound(key, 1, ORDER - 1);
        vm.assume(key != KEY);
        _expectUnsigned(_sign(key, address(check), HOLDER, RULE, 300));
    }

    function testFuzz_a_flipped_bit_of_the_signature_is_refused(uint256 bit) public {
        bit = bound(bit, 0, 65 * 8 - 1);
        PassVerifier.Pass memory pass = _good();
        pass.signature[bit / 8] ^= bytes1(0x80) >> (bit % 8);
        _expectUnsigned(pass);
    }

    function testFuzz_any_other_bytes_are_refused_also_for_the_zero_signer(bytes calldata junk)
        public
    {
        PassVerifier.Pass memory pass = _good();
        pass.signature = junk;
        _expectUnsigned(pass);
        vm.expectRevert(abi.encodeWithSelector(PassVerifier.NotSignedBy.selector, address(0)));
        check.verify(pass, address(0), HOLDER, RULE);
    }

    function test_the_mirror_of_a_signature_is_refused() public {
        PassVerifier.Pass memory pass = _good();
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(KEY, _digest(address(check), HOLDER, RULE, 300));
        pass.signature = abi.encodePacked(r, ORDER - uint256(s), 55 - v);
        _expectUnsigned(pass);
    }

    function testFuzz_an_account_claims_once_however_many_passes_it_has(address account) public {
        ClaimOnce drop = new ClaimOnce(gateway, RULE);
        PassVerifier.Pass memory first = _sign(KEY, address(drop), account, RULE, 300);
        PassVerifier.Pass memory second = _sign(KEY, address(drop), account, RULE, 301);
        vm.startPrank(account);
        drop.claim(first);
        assertTrue(drop.hasClaimed(account));
        vm.expectRevert(ClaimOnce.AlreadyClaimed.selector);
        drop.claim(second);
    }

    function _expectUnsigned(PassVerifier.Pass memory pass) private {
        vm.expectRevert(abi.encodeWithSelector(PassVerifier.NotSignedBy.selector, gateway));
        check.verify(pass, gateway, pass.account, pass.rule);
    }

    function _good() private view returns (PassVerifier.Pass memory) {
        return _sign(KEY, address(check), HOLDER, RULE, 300);
    }

    function _sign(uint256 key, address target, address account, bytes32 rule, uint64 expires)
        private
        view
        returns (PassVerifier.Pass memory)
    {
        (uint8 v, bytes32 r, bytes32 s) = vm.sign(key, _digest(target, account, rule, expires));
        return PassVerifier.Pass({
            account: account, rule: rule, expires: expires, signature: abi.encodePacked(r, s, v)
        });
    }

    function _digest(address target, address account, bytes32 rule, uint64 expires)
        private
        view
        returns (bytes32)
    {
        bytes memory domain = abi.encode(
            keccak256(
                "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
            ),
            keccak256("MCP3 Gateway"),
            keccak256("1.0"),
            block.chainid,
            target
        );
        bytes memory pass = abi.encode(
            keccak256("Pass(address account,bytes32 rule,uint64 expires)"), account, rule, expires
        );
        return MessageHashUtils.toTypedDataHash(keccak256(domain), keccak256(pass));
    }
}
