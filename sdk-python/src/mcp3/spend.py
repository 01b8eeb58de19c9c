"""Whether a gateway's decision lets a spend go ahead."""

from typing import cast

from .answers import Judged
from .errors import GatewayError, SpendRefused, printable


def require_allowed(answer: object) -> Judged:
    match answer:
        case {"decision": "allow", "limits_from": "owner"}:
            return cast(Judged, answer)
        case {"decision": str(decision), "reason_codes": list(codes), **rest}:
            reason = ", ".join(map(str, codes))
            if rest.get("limits_from") != "owner":
                reason = "the limits that were applied are not an owner's"
            approval_id = cast(str | None, rest.get("approval_id"))
            raise SpendRefused(decision, codes, approval_id, printable(reason))
    raise GatewayError(0, "not_a_gateway", "the answer is not a decision")
