// SPDX-License-Identifier: MIT
pragma solidity 0.8.30;

import {Strings} from "@openzeppelin/contracts/utils/Strings.sol";
import {McoVerifier} from "../McoVerifier.sol";

/// @notice An example: visitors sign under their ENS names, on a chain that cannot read ENS.
contract Guestbook {
    using McoVerifier for McoVerifier.Mco;

    /// @notice The signer of the gateway whose word is taken.
    address public immutable GATEWAY;

    mapping(address visitor => string) public nameOf;

    event Signed(address indexed visitor, string name);

    error NotAProfile();
    error NoName();

    constructor(address gateway) {
        GATEWAY = gateway;
    }

    /// @param mco The caller's MCO, showing `profile`. Its audience is this contract, in lower case.
    function sign(McoVerifier.Mco calldata mco) external {
        // Anyone can fetch anyone's public context, so it is `msg.sender` that proves who this is.
        mco.verify(GATEWAY, msg.sender, Strings.toHexString(address(this)));
        if (!Strings.equal(mco.section.name, "profile")) revert NotAProfile();

        string memory name = _ensName(bytes(mco.section.body));
        nameOf[msg.sender] = name;
        emit Signed(msg.sender, name);
    }

    /// @dev Canonical JSON has one spelling and escapes the quotes in a string, and nothing else in
    /// a profile has this key. So a search finds the member, and a stranger's text cannot pose as it.
    function _ensName(bytes calldata body) private pure returns (string calldata) {
        bytes8 member = ',"ens":"';
        for (uint256 start = 8; start < body.length; ++start) {
            if (bytes8(body[start - 8:start]) != member) continue;
            uint256 end = start;
            while (body[end] != '"') ++end;
            return string(body[start:end]);
        }
        revert NoName();
    }
}
