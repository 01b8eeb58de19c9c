"""Whether a delegate has kept within what the subject allowed."""

from collections.abc import Mapping
from typing import Any

from .errors import need, quote

# The scopes that open each section, and each field of the one that two scopes share.
_OPENED_BY = {
    "attestations": {"read.attestations"},
    "dao": {"read.dao"},
    "profile": {"read.profile"},
    "vcp": {"read.vcp"},
    "wallet": {"read.tokens", "read.nft"},
}
_WALLET_FIELDS = {
    "native_balance": "read.tokens",
    "nft_counts": "read.nft",
    "nfts": "read.nft",
    "token_balances": "read.tokens",
    "tokens_checked": "read.tokens",
    "unlisted_nft_counts": "read.nft",
    "unlisted_nfts": "read.nft",
    "unlisted_tokens": "read.tokens",
}


def _states(wallet: object, field: str) -> bool:
    """Whether `wallet` has `field` on any of its chains."""
    if not isinstance(wallet, dict):
        return False
    others = wallet.get("other_chains")
    is_in_others = isinstance(others, list) and any(_states(other, field) for other in others)
    return field in wallet or is_in_others


def _allow(holds: object, what: str) -> None:
    need(holds, "beyond_delegation", f"the delegation does not allow {what}")


def check_delegation(mco: Mapping[str, Any]) -> None:
    """It does not check the delegation's signature."""
    claims = mco["proof"]["claims"]
    terms = mco["proof"]["delegation"]
    scopes = set(terms["scopes"])
    _allow(terms["not_before"] <= claims["timestamp"], "this lifetime")
    _allow(claims["expires"] <= terms["expires"], "this lifetime")
    for scope in claims["permissions"]:
        _allow(scope in scopes, f"the scope {quote(scope)}")
    for name in mco["context"]:
        _allow(scopes & _OPENED_BY.get(name, set()), f"the section {quote(name)}")
    wallet = mco["context"].get("wallet")
    for field, scope in _WALLET_FIELDS.items():
        _allow(scope in scopes or not _states(wallet, field), f"the field {field}")
