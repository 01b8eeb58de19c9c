"""What a verifier requires of an MCO whose signature is good."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field

from . import expect
from .errors import need, quote
from .verdict import SignedBy, Valid

CLOCK_SKEW = 60
"""How many seconds a signer's clock may be ahead."""

_PARTIES = {
    "subject": "the subject itself",
    "delegate": "a delegate of the subject",
    "gateway": "a trusted gateway",
}
_PARTY = expect.Kind('"subject", "delegate" or "gateway"', lambda it: it in _PARTIES)


def unix_now() -> int:
    return int(time.time())


def _spelling(audience: str) -> bytes:
    """Letter case does not tell two audiences apart, in ASCII."""
    return audience.encode(errors="surrogatepass").lower()


@dataclass(frozen=True, kw_only=True)
class Policy:
    trust: Collection[str]
    signed_by: SignedBy | None
    account: str | None
    chain_id: int | None
    audience: str | None
    nonce: str | None
    max_age: int | None
    now: int = field(default_factory=unix_now)

    def __post_init__(self) -> None:
        expect.ADDRESSES.check("trust", self.trust)
        _PARTY.check_if_given("signed_by", self.signed_by)
        expect.ADDRESS.check_if_given("account", self.account)
        expect.WHOLE.check_if_given("chain_id", self.chain_id)
        expect.STRING.check_if_given("audience", self.audience)
        expect.STRING.check_if_given("nonce", self.nonce)
        expect.WHOLE.check_if_given("max_age", self.max_age)
        expect.WHOLE.check("now", self.now)

    def trusts(self, signer: str) -> bool:
        return any(signer.lower() == trusted.lower() for trusted in self.trust)

    def check_parties(self, found: Valid) -> None:
        if self.signed_by is not None:
            wanted = _PARTIES[self.signed_by]
            reason = f"it is signed by {_PARTIES[found.signed_by]}, and must be by {wanted}"
            need(found.signed_by == self.signed_by, "wrong_signer", reason)
        if self.account is not None:
            reason = f"it is about {found.account}, not {self.account}"
            need(found.account.lower() == self.account.lower(), "wrong_account", reason)
        if self.chain_id is not None:
            reason = f"it is about chain {found.chain_id}, not {self.chain_id}"
            need(found.chain_id == self.chain_id, "wrong_chain", reason)

    def check_terms(self, found: Valid, timestamp: int) -> None:
        age = self.now - timestamp
        need(-age <= CLOCK_SKEW, "not_yet_valid", f"it is dated {-age} s ahead of this clock")
        need(self.now <= found.expires, "expired", f"it expired {self.now - found.expires} s ago")
        if self.max_age is not None:
            need(age <= self.max_age, "too_old", f"it is {age} s old, and may be {self.max_age} s")
        if self.audience is not None:
            reason = f"its audience is {quote(found.audience)}, not {quote(self.audience)}"
            need(_spelling(found.audience) == _spelling(self.audience), "wrong_audience", reason)
        if self.nonce is not None:
            reason = f"its nonce is {quote(found.nonce)}, not {quote(self.nonce)}"
            need(found.nonce == self.nonce, "wrong_nonce", reason)
