"""The parsers, on generated input. The profile in conftest.py fixes the seed."""

import json
from contextlib import suppress
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from mcp3 import GatewayError, VerificationError, is_at_least, rule_hash, verify_context, withhold
from mcp3.exact_json import canonical, parse_exact
from mcp3.siwe import check_message
from mcp3.subject import read_subject
from mcp3.unixfs import parse_node
from signing import NOW, OWNER, address, signed, signed_in

SCALARS = (
    st.none()
    | st.booleans()
    | st.integers(-(2**53) + 1, 2**53 - 1)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text()
)
JSON = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=8
)
GOOD = json.dumps(signed(), separators=(",", ":")).encode()
VERDICT = verify_context(GOOD, now=NOW)


def spliced(original, pieces):
    """`original`, with a few of its characters or bytes replaced."""
    return st.builds(
        lambda at, cut, piece: original[:at] + piece + original[at + cut :],
        st.integers(0, len(original)),
        st.integers(0, 3),
        pieces,
    )


@given(JSON, st.booleans(), st.sampled_from([None, 2]))
def test_spelling_does_not_change_a_value(value, is_ascii, indent):
    text = json.dumps(value, ensure_ascii=is_ascii, indent=indent)
    assert parse_exact(text) == value
    assert canonical(parse_exact(canonical(value))) == canonical(value)


@given(st.integers(2**53, 2**80))
def test_large_integer_is_read_only_if_a_double_spells_it(number):
    verdict = verify_context(str(number))
    is_spelt = Decimal(repr(float(number))) == number
    assert verdict.code == ("malformed" if is_spelt else "bad_json")


@given(st.binary() | st.text() | spliced(GOOD, st.binary(max_size=3)))
def test_damage_is_refused_or_changes_nothing(document):
    verdict = verify_context(document, now=NOW)
    assert not verdict or verdict == VERDICT


@given(st.dictionaries(st.text(), JSON, min_size=1, max_size=3))
def test_any_section_can_be_withheld(context):
    mco = signed(context=context)
    verdict = verify_context(withhold(mco, *context), now=NOW)
    assert verdict.withheld == len(context)


@given(spliced(signed_in()["proof"]["message"], st.text(max_size=3)))
def test_damaged_message_raises_only_its_own_error(message):
    with suppress(VerificationError):
        check_message(message, address(OWNER), 1, bytes.fromhex(VERDICT.digest[2:]), NOW)
        assert address(OWNER).lower() in message.lower()
        assert VERDICT.digest in message


@given(spliced(f"did:pkh:eip155:1:{address(OWNER)}", st.text(max_size=3)))
def test_subject_ends_in_its_account(subject):
    with suppress(VerificationError):
        assert read_subject(subject).account.lower() == subject[-42:].lower()


@given(st.binary() | spliced(b"\x0a\x09\x08\x02\x12\x03abc\x18\x03", st.binary(max_size=3)))
def test_damaged_block_raises_only_its_own_error(block):
    with suppress(GatewayError):
        assert parse_node(block).data in block


@given(st.integers(0, 10**40), st.integers(0, 10**40), st.integers(0, 3))
def test_amounts_behave_as_numbers(first, second, zeros):
    def spelt(number, padding=""):
        return f"{padding}{number // 10**18}.{number % 10**18:018}{padding}"

    def hashed(amount):
        return rule_hash({"token": "native", "min": amount}, 1)

    padded = spelt(second, "0" * zeros)
    assert is_at_least({"amount": spelt(first)}, padded) is (first >= second)
    assert hashed(padded) == hashed(spelt(second))
    assert (hashed(spelt(first)) == hashed(padded)) is (first == second)
