"""What verification finds."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

SignedBy: TypeAlias = Literal["subject", "delegate", "gateway"]


@dataclass(frozen=True, kw_only=True)
class Valid:
    """The MCO breaks no rule. Unless `signed_by` is "gateway", it is the subject's own word."""

    valid: Literal[True] = field(default=True, init=False)
    signer: str
    method: Literal["EIP712Signature", "SIWE"]
    signed_by: SignedBy
    subject: str
    account: str
    chain_id: int
    audience: str
    nonce: str
    expires: int
    withheld: int
    digest: str

    def __bool__(self) -> Literal[True]:
        return True


@dataclass(frozen=True, kw_only=True)
class Invalid:
    """The MCO breaks the rule that `code` names. It is false in an `if`."""

    valid: Literal[False] = field(default=False, init=False)
    code: str
    reason: str

    def __bool__(self) -> Literal[False]:
        return False


Verdict: TypeAlias = Valid | Invalid
