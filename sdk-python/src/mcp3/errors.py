"""What the SDK raises. Codes are stable; the wording of messages is not."""

import json


class VerificationError(Exception):
    """An MCO is refused. `code` is that of `mcp3 verify`."""

    def __init__(self, code: str, reason: str) -> None:
        super().__init__(code, reason)
        self.code = code
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.code}: {self.reason}"


class GatewayError(Exception):
    """A gateway's refusal. With `status` 0 it did not answer, or answered falsely."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(status, code, detail)
        self.status = status
        self.code = code
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.code}: {self.detail}"


class SpendRefused(Exception):
    """The owner's limits do not allow a spend as it stands.

    `decision` is "block", "escalate" or "modify", or an "allow" under limits that are not an
    owner's. With an `approval_id` the owner has been asked: send the same action again later.
    """

    def __init__(
        self, decision: str, reason_codes: list[str], approval_id: str | None, reason: str
    ) -> None:
        super().__init__(decision, reason_codes, approval_id, reason)
        self.decision = decision
        self.reason_codes = reason_codes
        self.approval_id = approval_id
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.decision}: {self.reason}"


def need(holds: object, code: str, reason: str) -> None:
    if not holds:
        raise VerificationError(code, reason)


def need_true_answer(holds: object, fault: str) -> None:
    if not holds:
        raise false_answer(fault)


def false_answer(fault: str) -> GatewayError:
    return GatewayError(0, "integrity", f"the gateway's answer is false: {fault}")


def printable(text: object, length: int = 1000) -> str:
    """A stranger's text, cut short and without control or direction characters."""
    return "".join(it if it.isprintable() else "\ufffd" for it in str(text)[:length])


def quote(text: object) -> str:
    return json.dumps(printable(text, 80), ensure_ascii=False)
