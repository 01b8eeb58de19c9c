"""Verification that raises unless a gateway that you trust says it, of the account you expect."""

from collections.abc import Collection
from dataclasses import dataclass, field

from . import expect
from .answers import Attestations, Check, Dao, Profile, Vcp, Wallet
from .errors import VerificationError, need
from .exact_json import Document
from .policy import Policy
from .read import read_mco
from .rule import Rule, names_its_chains, rule_hash
from .rule_shape import check_shape
from .verify import judge


@dataclass(frozen=True, kw_only=True)
class VerifiedContext:
    """A gateway's word. A section that is None, or a field that is absent, is unknown."""

    account: str
    chain_id: int
    signer: str
    expires: int
    digest: str
    wallet: Wallet | None
    dao: Dao | None
    profile: Profile | None
    attestations: Attestations | None
    # It is private, so it stays out of logs.
    vcp: Vcp | None = field(repr=False)
    check: Check | None


def require_context(
    mco: Document,
    *,
    signers: Collection[str],
    account: str,
    audience: str,
    nonce: str,
    chain_id: int | None = None,
    max_age: int | None = None,
) -> VerifiedContext:
    """The sections of `mco`, if one of `signers` has signed it. Raises `VerificationError`.

    `audience` is your own name, and `nonce` your challenge: using each only once is up to you.
    `max_age` is in seconds. It does not show that whoever presents the MCO owns the account.
    """
    expect.ADDRESSES.check("signers", signers)
    if not signers:
        raise TypeError("`signers` must hold one address or more")
    expect.ADDRESS.check("account", account)
    expect.TEXT.check("audience", audience)
    expect.TEXT.check("nonce", nonce)
    policy = Policy(
        trust=signers,
        signed_by="gateway",
        account=account,
        chain_id=chain_id,
        audience=audience,
        nonce=nonce,
        max_age=max_age,
    )
    # What is returned comes from the very copy that was verified.
    copy = read_mco(mco)
    found = judge(copy, policy)
    sections = copy["context"]
    return VerifiedContext(
        account=found.account,
        chain_id=found.chain_id,
        signer=found.signer,
        expires=found.expires,
        digest=found.digest,
        wallet=sections.get("wallet"),
        dao=sections.get("dao"),
        profile=sections.get("profile"),
        attestations=sections.get("attestations"),
        vcp=sections.get("vcp"),
        check=sections.get("check"),
    )


def require_check(
    mco: Document,
    *,
    rule: Rule,
    signers: Collection[str],
    account: str,
    audience: str,
    nonce: str,
    chain_id: int | None = None,
    max_age: int | None = None,
) -> VerifiedContext:
    """Like `require_context`, and it also raises unless `mco` says yes to `rule`.

    The further codes are `wrong_rule`, `rule_not_met` and `answer_unknown`.
    """
    check_shape(rule)
    # Whoever asked the gateway chose the chain, and could have chosen a test chain.
    if chain_id is None and not names_its_chains(rule):
        raise TypeError("require_check needs `chain_id`, or a `chain_id` in each leaf of the rule")
    verified = require_context(
        mco,
        signers=signers,
        account=account,
        audience=audience,
        nonce=nonce,
        chain_id=chain_id,
        max_age=max_age,
    )
    check = verified.check
    if not isinstance(check, dict) or check.get("rule_hash") != rule_hash(rule, verified.chain_id):
        raise VerificationError("wrong_rule", "it is not an answer to this rule")
    answer = check.get("answer")
    need(answer != "no", "rule_not_met", "the account does not meet the rule")
    need(answer == "yes", "answer_unknown", "whether the account meets the rule is unknown")
    return verified
