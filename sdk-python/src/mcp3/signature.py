"""Whether an account has signed a hash."""

from eth_keys.constants import SECPK1_N
from eth_keys.datatypes import Signature
from eth_keys.exceptions import BadSignature

from .errors import need


def _is_ecdsa(signature: bytes) -> bool:
    return len(signature) == 65 and signature[64] in (0, 1, 27, 28)


def _recover(digest: bytes, v: int, r: int, s: int) -> str | None:
    if not 0 < r < SECPK1_N or s == 0:
        return None
    try:
        key = Signature(vrs=(v % 27, r, s)).recover_public_key_from_msg_hash(digest)
    except BadSignature:
        return None
    # Anyone can make a signature that recovers to the point at infinity, which is nobody's key.
    return key.to_checksum_address() if any(key.to_bytes()) else None


def check_key(address: str, digest: bytes, signature_hex: str) -> None:
    signature = bytes.fromhex(signature_hex[2:])
    reason = "a key's signature is 65 bytes, and ends in a v of 0, 1, 27 or 28"
    need(_is_ecdsa(signature), "malformed", reason)
    r = int.from_bytes(signature[:32], "big")
    s = int.from_bytes(signature[32:64], "big")
    need(s <= SECPK1_N // 2, "malleable_signature", "the signature has a high s")
    reason = f"the signature is not by {address}, or the document was altered"
    need(_recover(digest, signature[64], r, s) == address, "bad_signature", reason)


def check_subject(address: str, digest: bytes, signature_hex: str) -> None:
    """A subject signs with its key or as a contract, and only a node can judge a contract."""
    reason = f"{address} may be a contract wallet; check it with `mcp3 verify --rpc-url URL`"
    need(_is_ecdsa(bytes.fromhex(signature_hex[2:])), "signature_unknown", reason)
    check_key(address, digest, signature_hex)
