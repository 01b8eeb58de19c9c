"""Context and checks from a real gateway."""

import pickle
import time

import pytest

from mcp3 import (
    VerificationError,
    is_at_least,
    require_check,
    require_context,
    rule_hash,
    verify_context,
    withhold,
)
from peers import ACCOUNT, ASKED, CHAIN, REQUIRED, SIGNER, STACK, STRANGER, TOKEN
from signing import OWNER, address, signed

CONTRACTS = STACK["contracts"]
HOLDS = {"token": TOKEN, "min": "100"}


def refusal(function, *args, **options):
    with pytest.raises(VerificationError) as caught:
        function(*args, **options)
    return pickle.loads(pickle.dumps(caught.value)).code


def test_sections_are_attributes_of_the_verified_copy(mco):
    context = require_context(mco, **REQUIRED, chain_id=CHAIN, max_age=300)
    assert (context.account, context.signer, context.chain_id) == (ACCOUNT, SIGNER, CHAIN)
    assert context.wallet == mco["context"]["wallet"]
    assert context.wallet is not mco["context"]["wallet"]
    assert context.profile["ens"] == "sample.eth"
    assert context.attestations is None


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"signers": [STRANGER]}, "untrusted_signer"),
        ({"account": STRANGER}, "wrong_account"),
        ({"audience": "other.example"}, "wrong_audience"),
        ({"nonce": "n-2"}, "wrong_nonce"),
        ({"chain_id": 1}, "wrong_chain"),
    ],
)
def test_each_requirement_is_enforced(mco, change, code):
    assert refusal(require_context, mco, **REQUIRED | change) == code


def test_subjects_own_word_and_an_old_mco_are_refused():
    now = int(time.time())
    own = signed(timestamp=now - 100, expires=now + 300, **ASKED)
    required = REQUIRED | {"account": address(OWNER)}
    assert verify_context(own)
    assert refusal(require_context, own, **required) == "wrong_signer"
    required["signers"] = [address(OWNER)]
    assert refusal(require_context, own, **required, max_age=50) == "too_old"


@pytest.mark.parametrize(
    "change",
    [
        {"signers": []},
        {"signers": SIGNER},
        {"signers": [STACK["subject_key"]]},
        {"account": None},
        {"audience": None},
        {"nonce": None},
        {"nonce": ""},
        {"chain_id": "1"},
        {"max_age": float("nan")},
    ],
)
def test_empty_requirement_never_turns_its_test_off(mco, change):
    with pytest.raises(TypeError, match=next(iter(change))) as caught:
        require_context(mco, **REQUIRED | change)
    assert STACK["subject_key"] not in str(caught.value)


def test_named_and_discovered_contracts_are_unlisted(client):
    def found_by(**options):
        mco = client.get_context("sample.eth", ["read.tokens"], **ASKED, **options)
        tokens = require_context(mco, **REQUIRED).wallet["unlisted_tokens"]
        return {token["contract"]: token["found_by"] for token in tokens}

    unlisted = CONTRACTS["unlisted_token"]
    assert found_by(tokens=[unlisted], chains=[CHAIN]) == {unlisted: "caller"}
    assert found_by(discover=True, chains="all")[unlisted] == "logs"


def test_withheld_section_is_unknown_and_the_digest_stays(mco):
    context = require_context(withhold(mco, "wallet", "dao", "wallet"), **REQUIRED)
    assert (context.wallet, context.dao) == (None, None)
    assert context.digest == require_context(mco, **REQUIRED).digest
    assert refusal(withhold, mco, "walet") == "no_such_section"


def test_check_must_be_a_yes_to_this_rule_on_a_named_chain(client, mco):
    def code(asked, rule):
        answer = client.get_check(ACCOUNT, asked, **ASKED)["mco"]
        return refusal(require_check, answer, rule=rule, chain_id=CHAIN, **REQUIRED)

    yes = client.get_check(ACCOUNT, HOLDS, **ASKED)["mco"]
    assert require_check(yes, rule=HOLDS, chain_id=CHAIN, **REQUIRED).check["answer"] == "yes"
    with pytest.raises(TypeError, match="chain_id"):
        require_check(yes, rule=HOLDS, **REQUIRED)
    assert code({"not": HOLDS}, {"not": HOLDS}) == "rule_not_met"
    assert code({"nft": STRANGER}, {"nft": STRANGER}) == "answer_unknown"
    assert code(HOLDS, HOLDS | {"min": "101"}) == "wrong_rule"
    assert refusal(require_check, mco, rule=HOLDS, chain_id=CHAIN, **REQUIRED) == "wrong_rule"


@pytest.mark.parametrize(
    "rule",
    [
        {"token": "NATIVE", "min": "00.500", "delegated": False},
        {"token": TOKEN, "min": "100.0", "block": 0, "delegated": True},
        {"nft": CONTRACTS["nft"], "id": 0, "min": "01"},
        {"nft": CONTRACTS["nft"], "id": 2**200},
        {"attester": STRANGER, "schema": "0x" + "AB" * 32, "data": "0xFF"},
        {"all": ({"has": "ens"}, {"any": [{"not": {"governor": CONTRACTS["governor"]}}]})},
        {"to": TOKEN, "function": "f(address, address[])", "arguments": ["$account", [STRANGER]]},
        {"to": TOKEN, "function": "f(uint8,uint256,bool)", "arguments": [1, 2**64, False]},
        {"to": TOKEN, "function": "totalSupply() returns (uint256)", "min": 10},
    ],
)
def test_rule_hash_is_the_gateways(client, rule):
    check = client.get_check(ACCOUNT, rule)["mco"]["context"]["check"]
    assert rule_hash(rule, CHAIN) == check["rule_hash"]


@pytest.mark.parametrize(
    ("rule", "place"),
    [
        ({}, "must have one of"),
        ({"any": []}, "rule/any"),
        ({"any": [HOLDS, {"token": TOKEN, "min": 0.1}]}, "rule/any/1/min"),
        ({"nft": TOKEN, "id": None}, "rule/id"),
        ({"not": HOLDS | {"chainId": 1}}, "chainId"),
    ],
)
def test_mistake_in_a_rule_is_named(rule, place):
    with pytest.raises(TypeError, match=place):
        rule_hash(rule, 1)


def test_amounts_are_compared_exactly():
    assert is_at_least({"amount": "10"}, "9")
    assert is_at_least({"amount": "10"}, "10.0")
    assert not is_at_least({"amount": "0." + "9" * 77}, "1")
    with pytest.raises(TypeError):
        is_at_least({"amount": "1"}, 0.1)
