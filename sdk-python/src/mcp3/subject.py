"""The account inside a subject."""

import re
from typing import NamedTuple

from eth_utils.address import to_checksum_address

from .errors import VerificationError, quote

_NETWORKS = {"mainnet": 1, "sepolia": 11155111, "base": 8453, "optimism": 10, "arbitrum": 42161}
_ADDRESS = "0x[0-9a-fA-F]{40}"
_SUBJECT = re.compile(
    "(?:did:pkh:eth:"
    "|did:pkh:eip155:(?P<decimal>0|[1-9][0-9]*):"
    f"|did:ethr:(?:(?P<network>{'|'.join(_NETWORKS)}|0x[0-9a-fA-F]{{1,16}}):)?"
    f")?(?P<address>{_ADDRESS})"
)


class Subject(NamedTuple):
    account: str
    chain_id: int | None


def read_address(text: object) -> str | None:
    """The checksummed form of an address that is in one letter case, or has the right checksum."""
    if not isinstance(text, str) or not re.fullmatch(_ADDRESS, text):
        return None
    address = to_checksum_address(text)
    digits = text[2:]
    return address if digits in (digits.lower(), digits.upper(), address[2:]) else None


def read_chain_id(digits: str) -> int:
    # `int` refuses thousands of digits, and twenty are already more than any domain's chain has.
    return int(digits.lstrip("0")[:20] or "0")


def read_subject(subject: str) -> Subject:
    parts = _SUBJECT.fullmatch(subject)
    account = read_address(parts["address"]) if parts else None
    if parts is None or account is None:
        reason = f"{quote(subject)} is not an address, a did:pkh or a did:ethr"
        raise VerificationError("bad_subject", reason)
    if parts["decimal"]:
        return Subject(account, read_chain_id(parts["decimal"]))
    if network := parts["network"]:
        return Subject(account, _NETWORKS.get(network) or int(network, 16))
    return Subject(account, None)
