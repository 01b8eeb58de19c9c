"""What is signed. The digest is put together here, because a withheld section has only a hash."""

from collections.abc import Iterable, Mapping
from typing import Any

from eth_hash.auto import keccak

from .exact_json import canonical
from .subject import read_subject

DOMAIN_NAME = "MCP3 Gateway"
DOMAIN_VERSION = "1.0"

_DOMAIN = "EIP712Domain(string name,string version,uint256 chainId)"
_SECTION = "Section(string name,string schema,bytes32 salt,string body)"
_MCO = (
    "MCO(string version,string subject,address account,uint64 timestamp,uint64 expires,"
    "string audience,string nonce,string[] permissions,Section[] sections)"
)
_DELEGATION = (
    "Delegation(address account,address delegate,string[] scopes,uint64 not_before,uint64 expires)"
)


def _text(text: str) -> bytes:
    return keccak(text.encode())


def _number(number: int) -> bytes:
    return number.to_bytes(32, "big")


def _word(hex_digits: str) -> bytes:
    return _number(int(hex_digits, 16))


def _array(words: Iterable[bytes]) -> bytes:
    return keccak(b"".join(words))


def _struct(signature: str, *words: bytes) -> bytes:
    return _array([_text(signature), *words])


def _in_domain(mco: Mapping[str, Any], struct: bytes) -> bytes:
    chain_id = mco["proof"]["domain"]["chainId"]
    domain = _struct(_DOMAIN, _text(DOMAIN_NAME), _text(DOMAIN_VERSION), _number(chain_id))
    return keccak(b"\x19\x01" + domain + struct)


def section_hash(mco: Mapping[str, Any], listing: Mapping[str, str]) -> bytes:
    if "hash" in listing:
        return _word(listing["hash"])
    return _struct(
        _SECTION,
        _text(listing["name"]),
        _text(listing["schema"]),
        _word(listing["salt"]),
        keccak(canonical(mco["context"][listing["name"]])),
    )


def mco_digest(mco: Mapping[str, Any]) -> bytes:
    """The same whoever signs, and whatever is withheld."""
    claims = mco["proof"]["claims"]
    struct = _struct(
        _MCO + _SECTION,
        _text(claims["version"]),
        _text(claims["subject"]),
        _word(read_subject(claims["subject"]).account),
        _number(claims["timestamp"]),
        _number(claims["expires"]),
        _text(claims.get("audience", "")),
        _text(claims.get("nonce", "")),
        _array(map(_text, claims["permissions"])),
        _array(section_hash(mco, listing) for listing in mco["proof"]["sections"]),
    )
    return _in_domain(mco, struct)


def delegation_digest(mco: Mapping[str, Any]) -> bytes:
    """What the subject signs to let the MCO's signer speak for it."""
    proof = mco["proof"]
    terms = proof["delegation"]
    struct = _struct(
        _DELEGATION,
        _word(read_subject(proof["claims"]["subject"]).account),
        _word(proof["signer"]),
        _array(map(_text, terms["scopes"])),
        _number(terms["not_before"]),
        _number(terms["expires"]),
    )
    return _in_domain(mco, struct)
