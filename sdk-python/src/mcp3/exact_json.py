"""JSON that every reader understands in the same way."""

import json
import re
import sys
from collections.abc import Mapping
from typing import Any, NoReturn, TypeAlias

import rfc8785

from .errors import VerificationError, quote

Document: TypeAlias = Mapping[str, Any] | str | bytes
"""JSON as text, as a file's bytes, or parsed already."""

MAX_BYTES = 1 << 20
MAX_DEPTH = 64
MAX_SAFE_INTEGER = 2**53 - 1

# The closing quote is optional, so that text which is not JSON is still scanned only once.
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte order mark."""
    return content.decode(json.detect_encoding(content)).lstrip("\ufeff")


def _check_depth(text: str, max_depth: int) -> None:
    # Some Ethereum packages raise the recursion limit so far that `json` would crash the process.
    depth = 0
    for token in _STRING_OR_BRACKET.findall(text):
        if token in ("[", "{"):
            depth += 1
        elif token in ("]", "}"):
            depth -= 1
        if depth > max_depth:
            raise ValueError(f"JSON is nested more than {max_depth} deep")


def _significant(number: str) -> str:
    return number.lower().partition("e")[0].replace(".", "").lstrip("-").strip("0")


def _number(text: str) -> int | float:
    """It must have the digits of its double's shortest spelling. Below 2^53, any 17 will do."""
    double = float(text)
    digits = _significant(text)
    is_near = sys.float_info.min <= abs(double) <= MAX_SAFE_INTEGER and len(digits) <= 17
    if not is_near and digits != _significant(repr(double)):
        raise ValueError(f"the number {quote(text)} changes when it is read as a double")
    if double.is_integer() and abs(double) <= MAX_SAFE_INTEGER:
        return int(double)
    return double


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise ValueError(f"duplicate key {quote(key)}")
        members[key] = value
    return members


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"{name} is not JSON")


def _mapping_as_dict(value: object) -> dict[Any, Any]:
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} is not JSON; pass a dict, text or bytes")


def _text_of(document: Document) -> str:
    if isinstance(document, bytes | bytearray):
        return decode(document)
    if isinstance(document, str):
        return document.lstrip("\ufeff")
    return json.dumps(document, ensure_ascii=False, separators=(",", ":"), default=_mapping_as_dict)


def parse_exact(document: Document) -> Any:
    """A fresh copy. It refuses what `json.loads` lets by, such as a repeated key."""
    try:
        text = _text_of(document)
        if len(text) > MAX_BYTES or len(text.encode()) > MAX_BYTES:
            raise ValueError("the document is larger than 1 MiB")
        _check_depth(text, MAX_DEPTH)
        value = json.loads(
            text,
            object_pairs_hook=_object,
            parse_int=_number,
            parse_float=_number,
            parse_constant=_refuse_constant,
        )
        # An escape can spell half of a surrogate pair, which UTF-8 cannot.
        json.dumps(value, ensure_ascii=False).encode()
    except UnicodeError:
        raise VerificationError("bad_json", "the text is not well-formed Unicode") from None
    except json.JSONDecodeError as error:
        raise VerificationError("bad_json", f"not valid JSON: {error}") from None
    except (ValueError, RecursionError) as error:
        raise VerificationError("bad_json", str(error)) from None
    return value


def parse_plain(content: bytes) -> Any:
    """JSON that nobody has signed, with integers of any size. Raises `ValueError`."""
    text = decode(content)
    _check_depth(text, 2 * MAX_DEPTH)
    return json.loads(text, parse_constant=_refuse_constant)


def canonical(value: Any) -> bytes:
    """RFC 8785."""
    return rfc8785.dumps(value)
