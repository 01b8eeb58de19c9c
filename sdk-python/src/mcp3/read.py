"""Reads an MCO, refusing whatever its signature would not cover."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, TypeAlias

from . import expect
from .eip712 import DOMAIN_NAME, DOMAIN_VERSION
from .errors import need, quote
from .exact_json import Document, canonical, parse_exact
from .subject import read_subject

_Shape: TypeAlias = Callable[[Any, str], None]

# None is JSON's null, which never stands for absent.
_ABSENT = object()


def _of(kind: expect.Kind) -> _Shape:
    def check(value: Any, path: str) -> None:
        need(value is not _ABSENT, "malformed", f"{path} is missing")
        need(kind.test(value), "malformed", f"{path} must be {kind.expected}")

    return check


_string = _of(expect.STRING)
_whole = _of(expect.WHOLE)
_word = _of(expect.WORD)
_signature = _of(expect.matching("0x and at most 16 KiB in hex", r"0x(?:[\da-fA-F]{2}){0,16384}"))
_any_object = _of(expect.Kind("an object", lambda it: isinstance(it, dict)))
_any_array = _of(expect.Kind("an array", lambda it: isinstance(it, list)))


def _anything(value: Any, path: str) -> None:
    pass


def _optional(shape: _Shape) -> _Shape:
    return lambda value, path: None if value is _ABSENT else shape(value, path)


def _array(shape: _Shape) -> _Shape:
    def check(value: Any, path: str) -> None:
        _any_array(value, path)
        for at, item in enumerate(value):
            shape(item, f"{path}[{at}]")

    return check


def _object(**members: _Shape) -> _Shape:
    def check(value: Any, path: str) -> None:
        place = path or "the document"
        _any_object(value, place)
        for key, shape in members.items():
            shape(value.get(key, _ABSENT), f"{path}.{key}" if path else key)
        for key in value:
            reason = f"{place} holds {quote(key)}, which is not signed"
            need(key in members, "unsigned_content", reason)

    return check


def _exactly(code: str, *allowed: str) -> _Shape:
    def check(value: Any, path: str) -> None:
        _string(value, path)
        reason = f"{path} is {quote(value)}, and must be {' or '.join(allowed)}"
        need(value in allowed, code, reason)

    return check


_CLAIMS = {
    "version": _exactly("unsupported_version", "0.1"),
    "subject": _string,
    "timestamp": _whole,
    "expires": _whole,
    "audience": _optional(_string),
    "nonce": _optional(_string),
    "permissions": _array(_string),
}
_domain = _object(
    name=_exactly("wrong_domain", DOMAIN_NAME),
    version=_exactly("wrong_domain", DOMAIN_VERSION),
    chainId=_whole,
)
_delegation = _object(
    scopes=_array(_string), not_before=_whole, expires=_whole, signature=_signature
)
_withheld = _object(hash=_word)
_shown = _object(name=_string, schema=_string, salt=_word)


def _listing(value: Any, path: str) -> None:
    _any_object(value, path)
    shape = _withheld if "hash" in value else _shown
    shape(value, path)


def _proof(value: Any, path: str) -> None:
    _any_object(value, path)
    method = value.get("type")
    reason = "a zkProof is checked against its group, by that group's gateway"
    need(method != "zkProof", "unsupported_proof", reason)
    more = {"message": _string} if method == "SIWE" else {"delegation": _optional(_delegation)}
    shape = _object(
        type=_exactly("unsupported_proof", "EIP712Signature", "SIWE"),
        claims=_object(**_CLAIMS),
        domain=_domain,
        sections=_array(_listing),
        signer=_of(expect.ADDRESS),
        signature=_signature,
        **more,
    )
    shape(value, path)


_mco = _object(proof=_proof, context=_any_object, **dict.fromkeys(_CLAIMS, _anything))


def _check_sections(mco: dict[str, Any]) -> None:
    names = [listing["name"] for listing in mco["proof"]["sections"] if "name" in listing]
    for before, name in pairwise(names):
        need(before != name, "repeated_section", f"the section {quote(name)} is listed twice")
        is_in_order = before.encode("utf-16-be") < name.encode("utf-16-be")
        need(is_in_order, "section_order", f"the section {quote(name)} is out of order")
    for name in names:
        reason = f"the section {quote(name)} is not in context"
        need(name in mco["context"], "missing_section", reason)
    listed = set(names)
    for name in mco["context"]:
        reason = f"context holds {quote(name)}, which is not signed"
        need(name in listed, "unsigned_content", reason)


def _check_claims(mco: dict[str, Any]) -> None:
    claims = mco["proof"]["claims"]
    chain_id = mco["proof"]["domain"]["chainId"]
    named = read_subject(claims["subject"]).chain_id
    reason = f"the subject names another chain than the domain's, {chain_id}"
    need(named in (None, chain_id), "chain_mismatch", reason)
    reason = "it expires before its timestamp"
    need(claims["timestamp"] <= claims["expires"], "expires_before_timestamp", reason)
    for key in _CLAIMS:
        # Compared as JSON, since Python takes True for 1.
        is_same = key not in mco or canonical(mco[key]) == canonical(claims.get(key, ""))
        need(is_same, "copy_mismatch", f"{key} differs from its signed claim")


def read_mco(document: Document) -> dict[str, Any]:
    """A copy that is well formed. Its signature is not checked."""
    mco: dict[str, Any] = parse_exact(document)
    _mco(mco, "")
    _check_sections(mco)
    _check_claims(mco)
    return mco
