"""What a value must be. Type hints are not enforced, and safety rests on some arguments."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .exact_json import MAX_SAFE_INTEGER
from .subject import read_address


class Kind(NamedTuple):
    expected: str
    test: Callable[[Any], object]

    def check(self, name: str, value: object) -> None:
        # The value is not shown: it could be a private key in the place of an address.
        if not self.test(value):
            raise TypeError(f"`{name}` must be {self.expected}")

    def check_if_given(self, name: str, value: object) -> None:
        if value is not None:
            self.check(name, value)


def matching(expected: str, pattern: str) -> Kind:
    compiled = re.compile(pattern, re.ASCII)
    return Kind(expected, lambda it: isinstance(it, str) and compiled.fullmatch(it))


ADDRESS = Kind("an address", read_address)
ADDRESSES = Kind(
    "a list of addresses",
    lambda it: isinstance(it, list | tuple | set | frozenset) and all(map(read_address, it)),
)
STRING = Kind("a string", lambda it: isinstance(it, str))
TEXT = Kind("a string that is not empty", lambda it: isinstance(it, str) and it)
WHOLE = Kind(
    "a whole number below 2^53",
    lambda it: isinstance(it, int) and not isinstance(it, bool) and 0 <= it <= MAX_SAFE_INTEGER,
)
DECIMAL = matching('whole tokens as a decimal string, such as "100" or "0.5"', r"\d+(\.\d+)?")
WORD = matching("0x and 64 hex digits", r"0x[\da-fA-F]{64}")
