"""MCOs that the tests sign themselves. `mcp3 verify` is the judge of each."""

from eth_keys.datatypes import PrivateKey

from mcp3.eip712 import delegation_digest, mco_digest
from mcp3.siwe import message_hash

NOW = 1_790_000_000
OWNER = PrivateKey(b"\x01" * 32)
OTHER = PrivateKey(b"\x02" * 32)


def address(key):
    return key.public_key.to_checksum_address()


def signature(key, digest):
    return key.sign_msg_hash(digest).to_hex()


def signed(key=OWNER, context=None, **claims):
    context = {"wallet": {"token_balances": []}} if context is None else context
    names = sorted(context, key=lambda name: name.encode("utf-16-be"))
    proof = {
        "type": "EIP712Signature",
        "signer": address(key),
        "domain": {"name": "MCP3 Gateway", "version": "1.0", "chainId": 1},
        "claims": {
            "version": "0.1",
            "subject": address(OWNER),
            "timestamp": NOW,
            "expires": NOW + 300,
            "permissions": ["read.tokens"],
            **claims,
        },
        "sections": [{"name": name, "schema": "any", "salt": "0x" + "ab" * 32} for name in names],
    }
    mco = {"context": context, "proof": proof}
    proof["signature"] = signature(key, mco_digest(mco))
    return mco


def delegated(context=None, by=OWNER, **terms):
    mco = signed(OTHER, context)
    terms = {"scopes": ["read.tokens"], "not_before": NOW, "expires": NOW + 300, **terms}
    mco["proof"]["delegation"] = terms
    terms["signature"] = signature(by, delegation_digest(mco))
    return mco


def signed_in(old="", new="", key=OWNER):
    """By SIWE, with `old` replaced by `new` in the message."""
    mco = signed(key)
    message = (
        "app.example wants you to sign in with your Ethereum account:\n"
        f"{address(OWNER)}\n\n\n"
        "URI: https://app.example\nVersion: 1\nChain ID: 1\nNonce: 12345678\n"
        "Issued At: 2026-09-21T00:00:00Z\n"
        f"Resources:\n- urn:mcp3:mco:0x{mco_digest(mco).hex()}"
    ).replace(old, new)
    mco["proof"] |= {
        "type": "SIWE",
        "message": message,
        "signature": signature(key, message_hash(message)),
    }
    return mco


def with_proof(mco, **members):
    return {**mco, "proof": {**mco["proof"], **members}}
