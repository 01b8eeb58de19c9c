"""EIP-4361's grammar, and what a sign-in message must say to vouch for an MCO."""

import re
from datetime import datetime

from eth_hash.auto import keccak

from .errors import VerificationError, need
from .policy import CLOCK_SKEW
from .subject import read_address, read_chain_id

_MAX_BYTES = 8 << 10


def _characters(more: str) -> str:
    return rf"(?:[\w.~!$&'()*+,;={more}-]|%[\dA-Fa-f]{{2}})*"


# RFC 3986.
_SCHEME = r"[A-Za-z][A-Za-z\d+.-]*"
_HOST = rf"(?:\[[\dA-Fa-f:.]+\]|{_characters('')})"
_AUTHORITY = rf"(?:{_characters(':')}@)?{_HOST}(?::\d*)?"
_PATH = _characters(":@/")
_QUERY = _characters(":@/?")
_URI = rf"{_SCHEME}:(?://{_AUTHORITY}(?:/{_PATH})?|(?!//){_PATH})(?:\?{_QUERY})?(?:#{_QUERY})?"

_MESSAGE = re.compile(
    rf"(?:{_SCHEME}://)?(?! ){_AUTHORITY} wants you to sign in with your Ethereum account:"
    r"\n(?P<address>0x[\dA-Fa-f]{40})\n"
    r"\n(?:[ -~]*\n)?"
    rf"\nURI: {_URI}"
    r"\nVersion: 1"
    r"\nChain ID: \+?(?P<chain_id>\d+)"
    r"\nNonce: [A-Za-z\d]{8,}"
    r"\nIssued At: (?P<issued_at>.*)"
    r"(?:\nExpiration Time: (?P<expires>.*))?"
    r"(?:\nNot Before: (?P<not_before>.*))?"
    r"(?:\nRequest ID: .*)?"
    rf"(?:\nResources:(?P<resources>(?:\n- {_URI})*))?",
    re.ASCII,
)
_RFC_3339 = re.compile(
    r"(?P<day>\d{4}-\d\d-\d\d).(?P<time>(?:[01]\d|2[0-3]):\d\d:\d\d)(?:\.\d+)?"
    r"(?P<zone>[Zz]|[+-]\d\d:[0-5]\d)",
    re.ASCII,
)


def _fault(fault: str) -> VerificationError:
    return VerificationError("bad_message", f"the sign-in message {fault}")


def _seconds(text: str) -> float:
    parts = _RFC_3339.fullmatch(text)
    moment = f"{parts['day']}T{parts['time']}{parts['zone'].upper()}" if parts else ""
    try:
        return datetime.fromisoformat(moment).timestamp()
    except ValueError:
        raise _fault("has a time that is not in RFC 3339") from None


def message_hash(text: str) -> bytes:
    """EIP-191."""
    content = text.encode()
    return keccak(b"\x19Ethereum Signed Message:\n%d%b" % (len(content), content))


def check_message(text: str, account: str, chain_id: int, digest: bytes, now: int) -> None:
    """It does not check the signature, nor whose domain the message names."""
    reason = "the sign-in message is larger than 8 KiB"
    need(len(text.encode()) <= _MAX_BYTES, "bad_message", reason)
    parts = _MESSAGE.fullmatch(text)
    if parts is None:
        raise _fault("is not an EIP-4361 message")
    if read_address(parts["address"]) != account or read_chain_id(parts["chain_id"]) != chain_id:
        raise _fault("is for another account or chain")
    if f"urn:mcp3:mco:0x{digest.hex()}" not in (parts["resources"] or "").split("\n- "):
        raise _fault("does not list this MCO")
    for start in (parts["issued_at"], parts["not_before"]):
        if start is not None and _seconds(start) > now + CLOCK_SKEW:
            raise _fault("is not valid yet")
    if parts["expires"] is not None and _seconds(parts["expires"]) <= now:
        raise _fault("has expired")
