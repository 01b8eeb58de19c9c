// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {SignatureChecker} from "@openzeppelin/contracts/utils/cryptography/SignatureChecker.sol";

/// @notice Checks an MCO for this chain, of which one section is disclosed.
/// @dev A pass does not show that the section is true, that it is the one that you need, or that
/// the caller is its subject. Nothing is stored, so an MCO passes again until it expires.
library McoVerifier {
    /// @param body The section's value as RFC 8785 JSON.
    struct Section {
        string name;
        string schema;
        bytes32 salt;
        string body;
    }

    /// @param earlier The struct hashes of the sections before the disclosed one, in signed order.
    /// @param later Those of the sections after it.
    struct Mco {
        string subject;
        address account;
        uint64 timestamp;
        uint64 expires;
        string audience;
        string nonce;
        string[] permissions;
        bytes32[] earlier;
        Section section;
        bytes32[] later;
        bytes signature;
    }

    error WrongAccount(address account);
    error WrongAudience(string audience);
    error NotYetValid(uint64 timestamp);
    error Expired(uint64 expires);
    /// @dev Also the error for an MCO that was altered, or is for another chain.
    error NotSignedBy(address signer);

    /// @dev How far the signer's clock may be ahead of the block's.
    uint256 private constant CLOCK_SKEW = 60;

    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,string version,uint256 chainId)");
    bytes32 private constant SECTION_TYPE =
        keccak256("Section(string name,string schema,bytes32 salt,string body)");
    bytes32 private constant MCO_TYPE = keccak256(
        "MCO(string version,string subject,address account,uint64 timestamp,uint64 expires,"
        "string audience,string nonce,string[] permissions,Section[] sections)"
        "Section(string name,string schema,bytes32 salt,string body)"
    );

    /// @notice Reverts unless `signer` has signed `mco`, about `account` and for `audience`, and it
    /// is in force. `signer` is a key, or a deployed ERC-1271 wallet.
    /// @return hash The EIP-712 digest. Record it to accept an MCO only once.
    function verify(Mco calldata mco, address signer, address account, string memory audience)
        internal
        view
        returns (bytes32 hash)
    {
        if (mco.account != account) revert WrongAccount(mco.account);
        if (keccak256(bytes(mco.audience)) != keccak256(bytes(audience))) {
            revert WrongAudience(mco.audience);
        }
        uint256 time = block.timestamp;
        if (mco.timestamp > time + CLOCK_SKEW) revert NotYetValid(mco.timestamp);
        if (time > mco.expires || mco.timestamp > mco.expires) revert Expired(mco.expires);

        hash = digest(mco);
        if (
            !_isByKey(signer, hash, mco.signature)
                && !SignatureChecker.isValidERC1271SignatureNow(signer, hash, mco.signature)
        ) revert NotSignedBy(signer);
    }

    /// @notice The EIP-712 digest of `mco` on this chain.
    function digest(Mco calldata mco) internal view returns (bytes32) {
        bytes32 domain = keccak256(
            abi.encode(DOMAIN_TYPE, keccak256("MCP3 Gateway"), keccak256("1.0"), block.chainid)
        );
        bytes32[10] memory words = [
            MCO_TYPE,
            keccak256("0.1"),
            keccak256(bytes(mco.subject)),
            bytes32(uint256(uint160(mco.account))),
            bytes32(uint256(mco.timestamp)),
            bytes32(uint256(mco.expires)),
            keccak256(bytes(mco.audience)),
            keccak256(bytes(mco.nonce)),
            _hashAll(mco.permissions),
            keccak256(abi.encodePacked(mco.earlier, _hash(mco.section), mco.later))
        ];
        return MessageHashUtils.toTypedDataHash(domain, keccak256(abi.encode(words)));
    }

    function _hash(Section calldata section) private pure returns (bytes32) {
        return keccak256(
            abi.encode(
                SECTION_TYPE,
                keccak256(bytes(section.name)),
                keccak256(bytes(section.schema)),
                section.salt,
                keccak256(bytes(section.body))
            )
        );
    }

    function _hashAll(string[] calldata texts) private pure returns (bytes32) {
        bytes32[] memory hashes = new bytes32[](texts.length);
        for (uint256 i; i < texts.length; ++i) {
            hashes[i] = keccak256(bytes(texts[i]));
        }
        return keccak256(abi.encodePacked(hashes));
    }

    /// @dev The key is tried even when `signer` has code, which an EIP-7702 account does.
    function _isByKey(address signer, bytes32 hash, bytes calldata signature)
        private
        pure
        returns (bool)
    {
        if (signature.length != 65) return false;
        uint8 v = uint8(signature[64]);
        (bytes32 r, bytes32 s) = abi.decode(signature, (bytes32, bytes32));
        (address key, ECDSA.RecoverError fault,) = ECDSA.tryRecover(hash, v < 2 ? v + 27 : v, r, s);
        return fault == ECDSA.RecoverError.NoError && key == signer;
    }
}
