"""Finds a mistake in a rule before it is hashed, or has turned a user away."""

from collections.abc import Mapping
from typing import NamedTuple

from .errors import quote
from .expect import ADDRESS, DECIMAL, WHOLE, WORD, Kind, matching

_DIGITS = matching("a whole number", r"\d{1,78}")
_COUNT = Kind("a whole number", lambda it: _DIGITS.test(str(it) if type(it) is int else it))
_LIST = Kind("a list", lambda it: isinstance(it, list | tuple))
_RULES = Kind("a list of one rule or more", lambda it: _LIST.test(it) and it)
_RULE = Kind("a rule", lambda it: isinstance(it, Mapping))
_FLAG = Kind("True or False", lambda it: isinstance(it, bool))
_TOKEN = Kind('an address, or "native"', lambda it: ADDRESS.test(it) or str(it).lower() == "native")
_DATA = matching("0x and pairs of hex digits", r"0x([\da-fA-F]{2})*")
_NAME = matching('"ens" or "farcaster"', "(?i)ens|farcaster")
_FUNCTION = matching('a signature, such as "stakeOf(address)"', r"[^(]*\w\s*\(.*\).*")
_PLACE = {"chain_id": WHOLE, "block": WHOLE, "delegated": _FLAG}


class _Members(NamedTuple):
    required: dict[str, Kind]
    optional: dict[str, Kind]


_KINDS = {
    "all": _Members({"all": _RULES}, {}),
    "any": _Members({"any": _RULES}, {}),
    "not": _Members({"not": _RULE}, {}),
    "token": _Members({"token": _TOKEN, "min": DECIMAL}, _PLACE),
    "nft": _Members({"nft": ADDRESS}, {"min": _COUNT, "id": _COUNT, **_PLACE}),
    "governor": _Members({"governor": ADDRESS}, {"min": DECIMAL, **_PLACE}),
    "attester": _Members({"attester": ADDRESS, "schema": WORD}, {"data": _DATA, **_PLACE}),
    "has": _Members({"has": _NAME}, _PLACE),
    "to": _Members(
        {"to": ADDRESS, "function": _FUNCTION}, {"arguments": _LIST, "min": _COUNT, **_PLACE}
    ),
}


def check_shape(rule: object, pointer: str = "rule") -> None:
    """Raises a `TypeError` that names the place. The gateway judges limits and arguments."""
    members = rule if isinstance(rule, Mapping) else {}
    kind = next((name for name in _KINDS if name in members), None)
    if kind is None:
        raise TypeError(f"`{pointer}` must have one of {', '.join(_KINDS)}")
    required, optional = _KINDS[kind]
    known = required | optional
    for name in members:
        if name not in known:
            raise TypeError(f"`{pointer}` takes no {quote(name)}, only {', '.join(known)}")
    for name, expected in known.items():
        if name in required or name in members:
            expected.check(f"{pointer}/{name}", members.get(name))
    if kind == "not":
        check_shape(members[kind], f"{pointer}/not")
    elif kind in ("all", "any"):
        for at, part in enumerate(members[kind]):
            check_shape(part, f"{pointer}/{kind}/{at}")
