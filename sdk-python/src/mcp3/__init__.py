"""Ask an MCP3 gateway about a wallet or a schema, and verify what it says.

`Client` asks. `require_context` and `require_check` verify, with no call to anyone.
The types of the answers are in `mcp3.answers`.
"""

from .amounts import is_at_least
from .client import Client
from .errors import GatewayError, SpendRefused, VerificationError
from .require import VerifiedContext, require_check, require_context
from .resolve import CheckedSchema
from .rule import Rule, rule_hash
from .verdict import Invalid, Valid, Verdict
from .verify import verify_context
from .withholding import withhold

__all__ = [
    "CheckedSchema",
    "Client",
    "GatewayError",
    "Invalid",
    "Rule",
    "SpendRefused",
    "Valid",
    "Verdict",
    "VerificationError",
    "VerifiedContext",
    "is_at_least",
    "require_check",
    "require_context",
    "rule_hash",
    "verify_context",
    "withhold",
]
