"""Hiding sections. The signature still holds."""

from typing import Any

from .eip712 import section_hash
from .errors import need, quote
from .exact_json import Document
from .read import read_mco


def withhold(mco: Document, *names: str) -> dict[str, Any]:
    """A copy with these sections replaced by their hashes. `permissions` still shows."""
    copy = read_mco(mco)
    for name in names:
        need(name in copy["context"], "no_such_section", f"the MCO shows no section {quote(name)}")
    listings = copy["proof"]["sections"]
    for at, listing in enumerate(listings):
        if listing.get("name") in names:
            listings[at] = {"hash": f"0x{section_hash(copy, listing).hex()}"}
            del copy["context"][listing["name"]]
    return copy
