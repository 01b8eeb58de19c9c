// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Test} from "forge-std/Test.sol";
import {SampleGovernor} from "../src/sample/SampleGovernor.sol";
import {SampleNames} from "../src/sample/SampleNames.sol";
import {SampleNft} from "../src/sample/SampleNft.sol";
import {SampleToken} from "../src/sample/SampleToken.sol";

contract SamplesTest is Test {
    address private constant HOLDER = 0x70997970C51812dc3A010C7d01b50e0d17dc79C8;

    function test_the_holder_can_vote_with_its_tokens_in_the_block_after_a_proposal() public {
        SampleToken token = new SampleToken(HOLDER);
        SampleGovernor governor = new SampleGovernor(address(token));
        assertEq(token.balanceOf(HOLDER), 1000e18);

        uint256 proposal =
            governor.propose(new address[](1), new uint256[](1), new bytes[](1), "A proposal");
        vm.roll(block.number + 1);
        vm.prank(HOLDER);
        assertEq(governor.castVote(proposal, 1), 1000e18);
    }

    function test_the_holder_has_token_one_and_only_the_deployer_mints_more() public {
        SampleNft nft = new SampleNft(HOLDER);
        nft.mint(HOLDER, 7);
        assertEq(nft.tokenOfOwnerByIndex(HOLDER, 0), 1);
        assertEq(nft.tokenOfOwnerByIndex(HOLDER, 1), 7);

        vm.expectRevert("Only the deployer can mint");
        vm.prank(HOLDER);
        nft.mint(HOLDER, 8);
    }

    function test_a_registered_name_resolves_both_ways_and_no_other_does() public {
        SampleNames names = new SampleNames();
        names.register("sample", HOLDER);
        bytes32 forward = vm.ensNamehash("sample.eth");
        bytes32 reverse = vm.ensNamehash("70997970c51812dc3a010c7d01b50e0d17dc79c8.addr.reverse");

        assertEq(names.resolver(forward), address(names));
        assertEq(names.addr(forward), HOLDER);
        assertEq(names.resolver(reverse), address(names));
        assertEq(names.name(reverse), "sample.eth");
        assertEq(names.resolver(vm.ensNamehash("other.eth")), address(0));
    }

    function test_only_the_deployer_registers_names() public {
        SampleNames names = new SampleNames();
        vm.expectRevert("Only the deployer can register");
        vm.prank(HOLDER);
        names.register("sample", HOLDER);
    }
}
