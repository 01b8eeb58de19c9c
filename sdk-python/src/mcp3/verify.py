"""Decides whether to believe an MCO, with no call to a gateway."""

from collections.abc import Collection, Mapping
from typing import Any

from eth_utils.address import to_checksum_address

from .delegation import check_delegation
from .eip712 import delegation_digest, mco_digest
from .errors import VerificationError, need
from .exact_json import Document
from .policy import Policy, unix_now
from .read import read_mco
from .signature import check_key, check_subject
from .siwe import check_message, message_hash
from .subject import read_subject
from .verdict import Invalid, SignedBy, Valid, Verdict


def _whose_word(
    mco: Mapping[str, Any], signer: str, account: str, digest: bytes, policy: Policy
) -> SignedBy:
    proof = mco["proof"]
    signed = message_hash(proof["message"]) if "message" in proof else digest
    check_signature = check_subject if signer == account else check_key
    check_signature(signer, signed, proof["signature"])

    if "delegation" in proof:
        check_subject(account, delegation_digest(mco), proof["delegation"]["signature"])
        check_delegation(mco)
        return "delegate"
    if "message" in proof:
        need(signer == account, "bad_message", "the sign-in message must be signed by the subject")
        check_message(proof["message"], account, proof["domain"]["chainId"], digest, policy.now)
        return "subject"
    if signer == account:
        # A trusted gateway's word about itself is the subject's, unless a gateway's is required.
        return "gateway" if policy.signed_by == "gateway" and policy.trusts(signer) else "subject"
    reason = f"{signer} is neither the subject nor a trusted gateway"
    need(policy.trusts(signer), "untrusted_signer", reason)
    return "gateway"


def judge(mco: Mapping[str, Any], policy: Policy) -> Valid:
    """The verdict on what `read_mco` has returned. Raises `VerificationError`."""
    proof = mco["proof"]
    claims = proof["claims"]
    account = read_subject(claims["subject"]).account
    signer = to_checksum_address(proof["signer"])
    digest = mco_digest(mco)
    found = Valid(
        signer=signer,
        method=proof["type"],
        signed_by=_whose_word(mco, signer, account, digest, policy),
        subject=claims["subject"],
        account=account,
        chain_id=proof["domain"]["chainId"],
        audience=claims.get("audience", ""),
        nonce=claims.get("nonce", ""),
        expires=claims["expires"],
        withheld=sum("hash" in listing for listing in proof["sections"]),
        digest=f"0x{digest.hex()}",
    )
    policy.check_parties(found)
    policy.check_terms(found, claims["timestamp"])
    return found


def verify_context(
    mco: Document,
    *,
    trust: Collection[str] = (),
    signed_by: SignedBy | None = None,
    account: str | None = None,
    chain_id: int | None = None,
    audience: str | None = None,
    nonce: str | None = None,
    max_age: int | None = None,
    now: int | None = None,
) -> Verdict:
    """The verdict of `mcp3 verify`, worked out here. An invalid one is false in an `if`.

    `trust` holds the gateways that may sign for any subject. Times are in Unix seconds. Pass a
    stranger's MCO as text or bytes, in which a repeated key or a rounded number can still be seen.

    A subject's claims about itself are valid. To decide anything, use `require_context`.
    """
    policy = Policy(
        trust=trust,
        signed_by=signed_by,
        account=account,
        chain_id=chain_id,
        audience=audience,
        nonce=nonce,
        max_age=max_age,
        now=unix_now() if now is None else now,
    )
    try:
        return judge(read_mco(mco), policy)
    except VerificationError as error:
        return Invalid(code=error.code, reason=error.reason)
