// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @notice Checks a pass: a gateway's signed yes to a rule, made for this contract on this chain.
/// @dev It imports nothing, so it can be copied into any project. Nothing is stored, and each check
/// gives a new pass. To act once, record the account and never the signature.
library PassVerifier {
    /// @param rule The Keccak-256 of the rule's canonical JSON.
    /// @param expires The last second in which it holds.
    struct Pass {
        address account;
        bytes32 rule;
        uint64 expires;
        bytes signature;
    }

    error WrongAccount(address account);
    error WrongRule(bytes32 rule);
    error Expired(uint64 expires);
    /// @dev Also the error for a pass that was altered, or is for another contract or chain.
    error NotSignedBy(address signer);

    bytes32 private constant DOMAIN_TYPE = keccak256(
        "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
    );
    bytes32 private constant PASS_TYPE =
        keccak256("Pass(address account,bytes32 rule,uint64 expires)");
    bytes32 private constant NAME = keccak256("MCP3 Gateway");
    bytes32 private constant VERSION = keccak256("1.0");
    /// @dev Half the order of secp256k1. A larger `s` is another spelling of the same signature.
    uint256 private constant HALF_ORDER =
        0x7FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF5D576E7357A4501DDFE92F46681B20A0;

    /// @notice Reverts unless `signer` says that `account` meets `rule`, and that is still in force.
    /// @param account Usually `msg.sender`, since anyone can fetch a pass about anyone.
    /// @param rule Your own rule's hash, since anyone can have any rule answered.
    function verify(Pass calldata pass, address signer, address account, bytes32 rule)
        internal
        view
    {
        if (pass.account != account) revert WrongAccount(pass.account);
        if (pass.rule != rule) revert WrongRule(pass.rule);
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp > pass.expires) revert Expired(pass.expires);
        if (signer == address(0) || _recover(_digest(pass), pass.signature) != signer) {
            revert NotSignedBy(signer);
        }
    }

    function _digest(Pass calldata pass) private view returns (bytes32) {
        return keccak256(
            abi.encodePacked(
                hex"1901",
                keccak256(abi.encode(DOMAIN_TYPE, NAME, VERSION, block.chainid, address(this))),
                keccak256(abi.encode(PASS_TYPE, pass.account, pass.rule, pass.expires))
            )
        );
    }

    /// @return The zero address for a malformed signature.
    function _recover(bytes32 digest, bytes calldata signature) private pure returns (address) {
        if (signature.length != 65) return address(0);
        bytes32 s = bytes32(signature[32:64]);
        if (uint256(s) > HALF_ORDER) return address(0);
        return ecrecover(digest, uint8(signature[64]), bytes32(signature[:32]), s);
    }
}
