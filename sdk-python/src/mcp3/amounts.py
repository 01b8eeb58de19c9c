"""Comparing amounts, which are text."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from .expect import DECIMAL


def is_at_least(balance: Mapping[str, Any], minimum: str) -> bool:
    """Whether a balance is at least `minimum` whole tokens. As text, "9" >= "10" would be true."""
    DECIMAL.check("amount", balance["amount"])
    DECIMAL.check("minimum", minimum)
    return Decimal(balance["amount"]) >= Decimal(minimum)
